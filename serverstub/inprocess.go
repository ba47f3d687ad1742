package serverstub

import (
	"cmp"
	"io"
	"net/http"
	"net/http/httptest"
)

// inProcess is a transport that calls a handler directly.
type inProcess struct{ handler http.Handler }

func (t inProcess) RoundTrip(req *http.Request) (resp *http.Response, err error) {
	req = req.WithContext(req.Context())
	if req.Body == nil {
		req.Body = http.NoBody
	}
	defer func() {
		_ = req.Body.Close()
		if cause := recover(); cause == http.ErrAbortHandler { //nolint:errorlint // a panic's value, not a chain
			resp, err = nil, cmp.Or(req.Context().Err(), io.ErrUnexpectedEOF)
		} else if cause != nil {
			panic(cause)
		}
	}()
	recorder := httptest.NewRecorder()
	t.handler.ServeHTTP(recorder, req)
	return recorder.Result(), nil
}
