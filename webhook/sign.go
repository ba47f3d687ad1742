package webhook

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

const (
	signatureHeader = "X-Webhook-Signature"
	timestampHeader = "X-Webhook-Timestamp"
)

// Sign returns the headers that the server would send with body at the given
// time. It is for testing a receiver.
func Sign(secret string, at time.Time, body []byte) (http.Header, error) {
	sign, err := newSigner(secret)
	if err != nil {
		return nil, err
	}
	payload, err := parse(body)
	if err != nil {
		return nil, err
	}
	timestamp := strconv.FormatInt(at.Unix(), 10)
	return http.Header{
		"Content-Type":  {"application/json"},
		timestampHeader: {timestamp},
		signatureHeader: {sign(signedBytes(timestamp, payload))},
	}, nil
}

func signedBytes(timestamp string, payload map[string]any) []byte {
	return appendCanonical([]byte(timestamp+":"), payload)
}

// signer returns the signature header for a message. It holds its secret where
// no fmt verb can print it.
type signer func(message []byte) string

func newSigner(secret string) (signer, error) {
	key := []byte(strings.TrimSpace(secret)) // as the server does on registering
	if len(key) == 0 {
		return nil, fmt.Errorf("%w: the webhook secret is empty, so anyone could sign; "+
			"pass the one that was registered", opennotes.ErrInvalidArgument)
	}
	return func(message []byte) string {
		mac := hmac.New(sha256.New, key)
		mac.Write(message)
		return "sha256=" + hex.EncodeToString(mac.Sum(nil))
	}, nil
}
