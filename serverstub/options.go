package serverstub

import (
	"crypto/sha256"
	"log/slog"
)

// Option configures a [Server].
type Option func(*config)

type config struct {
	mode           Mode
	seedFile       string
	internalSecret *[sha256.Size]byte
	logger         *slog.Logger
	controlRoutes  bool
	failOnFindings bool
	allowed        []FindingKind
	scoring        bool
}

// WithMode picks the behaviour. The default is [Documented].
func WithMode(m Mode) Option {
	return func(c *config) { c.mode = m }
}

// WithScoring has each rating's whole community scored before the rating is
// answered, which overwrites force-publish and dismiss as on the real server. The
// rule is the server's for a community of under 15 notes; in larger ones the
// server also weighs who the raters are, and the stub does not.
func WithScoring() Option {
	return func(c *config) { c.scoring = true }
}

// WithSeedFile takes the keys and communities from a JSON file, in place of the
// built-in ones. docs/testing.md gives the form.
func WithSeedFile(path string) Option {
	return func(c *config) { c.seedFile = path }
}

// WithInternalSecret lets X-Platform-* headers through to [Server.Calls] when
// X-Internal-Auth equals secret. The stub never acts on them.
func WithInternalSecret(secret string) Option {
	digest := sha256.Sum256([]byte(secret))
	return func(c *config) { c.internalSecret = &digest }
}

// WithLogger logs one line per call, with the reason for any refusal, and one
// for each new [Finding].
func WithLogger(l *slog.Logger) Option {
	return func(c *config) { c.logger = l }
}

// WithFailOnFindings makes [Start] fail its test, when that ends, if there are any
// [Server.Findings]. It does nothing for [New], which has no test.
func WithFailOnFindings() Option {
	return func(c *config) { c.failOnFindings = true }
}

// WithAllowedFindings makes no findings of these kinds, such as
// [FindingUnfilteredList] where every community is meant.
func WithAllowedFindings(kinds ...FindingKind) Option {
	return func(c *config) { c.allowed = append(c.allowed, kinds...) }
}

// WithControlRoutes serves the routes under /_stub/, which need no key. [Start]
// always serves them, since it listens on loopback.
func WithControlRoutes() Option {
	return func(c *config) { c.controlRoutes = true }
}
