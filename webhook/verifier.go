package webhook

import (
	"crypto/hmac"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/opennotes-ai/opennotes-go"
)

// Why a delivery was refused, for [errors.Is]. None reveals the right signature.
var (
	ErrMissingSignature = errors.New("webhook: the X-Webhook-Signature or X-Webhook-Timestamp header is missing")
	ErrWrongSignature   = errors.New("webhook: the signature is wrong; check that the secret is the registered one")
	ErrStaleSignature   = errors.New("webhook: the signature is too old; it is a replay, or a clock is wrong")
	ErrFutureSignature  = errors.New("webhook: the signature is dated in the future; a clock is wrong")
	ErrMalformed        = errors.New("webhook: the body is malformed")
	ErrTooLarge         = errors.New("webhook: the body is over the limit of 2 MiB")
)

// Verifier checks deliveries. It is safe for concurrent use.
type Verifier struct {
	signers   []signer
	now       func() time.Time
	tolerance time.Duration
}

// Option configures a [Verifier].
type Option func(*config)

type config struct {
	secrets   []string
	now       func() time.Time
	tolerance time.Duration
}

// WithClock replaces [time.Now].
func WithClock(now func() time.Time) Option {
	return func(c *config) { c.now = now }
}

// WithTolerance sets how far a signature's time may lie from now, either way. The
// default is 5 minutes.
func WithTolerance(d time.Duration) Option {
	return func(c *config) { c.tolerance = d }
}

// WithExtraSecrets accepts these secrets too, as while one is being replaced.
func WithExtraSecrets(secrets ...string) Option {
	secrets = slices.Clone(secrets)
	return func(c *config) { c.secrets = append(c.secrets, secrets...) }
}

// NewVerifier returns a Verifier for the secret that the hook was registered
// with. An empty secret or an unusable option is an [opennotes.ErrInvalidArgument].
func NewVerifier(secret string, opts ...Option) (*Verifier, error) {
	c := config{secrets: []string{secret}, now: time.Now, tolerance: 5 * time.Minute}
	for _, opt := range opts {
		opt(&c)
	}
	if c.now == nil || c.tolerance <= 0 {
		return nil, fmt.Errorf("%w: WithClock needs a function, and WithTolerance a positive duration",
			opennotes.ErrInvalidArgument)
	}
	v := &Verifier{now: c.now, tolerance: c.tolerance}
	for _, secret := range c.secrets {
		sign, err := newSigner(secret)
		if err != nil {
			return nil, err
		}
		v.signers = append(v.signers, sign)
	}
	return v, nil
}

// Verify checks a delivery and returns its event. A stale or future signature is
// reported only if it is otherwise right. Verify does not spot a repeat within
// the tolerance: compare [Event.ID] if that matters. The header's names may be in
// any case, as in a serverless event.
func (v *Verifier) Verify(header http.Header, body []byte) (*Event, error) {
	signature := headerValue(header, signatureHeader)
	timestamp := headerValue(header, timestampHeader)
	if signature == "" || timestamp == "" {
		return nil, ErrMissingSignature
	}
	seconds, err := strconv.ParseUint(timestamp, 10, 48)
	if err != nil {
		return nil, fmt.Errorf("%w, and that %s is in Unix seconds", ErrWrongSignature, timestampHeader)
	}
	payload, err := parse(body)
	if err != nil {
		return nil, err
	}
	message := signedBytes(timestamp, payload)
	signedIt := func(sign signer) bool { return hmac.Equal([]byte(sign(message)), []byte(signature)) }
	if !slices.ContainsFunc(v.signers, signedIt) {
		return nil, ErrWrongSignature
	}
	age := v.now().Sub(time.Unix(int64(seconds), 0))
	switch {
	case age > v.tolerance:
		return nil, ErrStaleSignature
	case age < -v.tolerance:
		return nil, ErrFutureSignature
	}
	return newEvent(payload), nil
}

// headerValue is header.Get, also for a map whose names are not canonical.
func headerValue(header http.Header, name string) string {
	if value := header.Get(name); value != "" {
		return value
	}
	for key, values := range header {
		if strings.EqualFold(key, name) && len(values) > 0 {
			return values[0]
		}
	}
	return ""
}
