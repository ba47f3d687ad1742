package webhook

import (
	"context"
	"errors"
	"io"
	"net/http"
)

// Handler returns a receiver that calls handle with each verified event. The
// server waits 5 seconds for it, and retries anything but a 2xx or a 4xx, so the
// statuses are:
//
//   - 204 when handle returns nil
//   - 500, to be retried, when handle fails or the body breaks off
//   - 401 for a missing, wrong, stale or future signature
//   - 400, 405 or 413 for what is not a delivery
//
// The error from handle is not sent or logged.
func (v *Verifier) Handler(handle func(context.Context, *Event) error) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodPost {
			w.Header().Set("Allow", http.MethodPost)
			http.Error(w, "webhook: deliveries come by POST", http.StatusMethodNotAllowed)
			return
		}
		body, err := io.ReadAll(io.LimitReader(r.Body, maxBodyBytes+1))
		if err != nil {
			http.Error(w, "webhook: the body broke off", http.StatusInternalServerError)
			return
		}
		event, err := v.Verify(r.Header, body)
		switch {
		case errors.Is(err, ErrTooLarge):
			http.Error(w, err.Error(), http.StatusRequestEntityTooLarge)
		case errors.Is(err, ErrMalformed):
			http.Error(w, err.Error(), http.StatusBadRequest)
		case err != nil:
			http.Error(w, err.Error(), http.StatusUnauthorized)
		case handle(r.Context(), event) != nil:
			http.Error(w, "webhook: the event was not handled", http.StatusInternalServerError)
		default:
			w.WriteHeader(http.StatusNoContent)
		}
	})
}
