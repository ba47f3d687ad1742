package webhook_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"time"

	"github.com/opennotes-ai/opennotes-go/webhook"
)

// A receiver, tested with a delivery from Sign.
func ExampleVerifier_Handler() {
	verifier, err := webhook.NewVerifier("the registered secret")
	if err != nil {
		log.Fatal(err)
	}
	receiver := verifier.Handler(func(_ context.Context, event *webhook.Event) error {
		fmt.Println(event.Type, event.OverturnedReason)
		return nil
	})

	body := []byte(`{"event_type": "moderation_action.overturned", "overturned_reason": "Satire."}`)
	delivery := httptest.NewRequestWithContext(context.Background(), http.MethodPost, "/hook", bytes.NewReader(body))
	if delivery.Header, err = webhook.Sign("the registered secret", time.Now(), body); err != nil {
		log.Fatal(err)
	}
	answer := httptest.NewRecorder()
	receiver.ServeHTTP(answer, delivery)
	fmt.Println(answer.Code)
	// Output:
	// moderation_action.overturned Satire.
	// 204
}

func ExampleVerifier_Verify() {
	verifier, err := webhook.NewVerifier("the new secret", webhook.WithExtraSecrets("the old secret"))
	if err != nil {
		log.Fatal(err)
	}
	body := []byte(`{"event_id": "1"}`)
	header, err := webhook.Sign("the old secret", time.Now().Add(-time.Hour), body)
	if err != nil {
		log.Fatal(err)
	}
	_, err = verifier.Verify(header, body)
	fmt.Println(errors.Is(err, webhook.ErrStaleSignature))
	// Output: true
}
