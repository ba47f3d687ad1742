package serverstub

import (
	"crypto/sha256"
	"log/slog"
	"time"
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

	permissionFindings bool
	scoring            bool
	scoringDuration    time.Duration
}

// WithMode picks the behaviour. The default is [Documented].
func WithMode(m Mode) Option {
	return func(c *config) { c.mode = m }
}

// WithScoring makes each rating, and each call of [opennotes.CommunityService.Score],
// start a scoring run over its whole community. The run ends before that call is
// answered. As on the real server, it overwrites force-publish and dismiss, and weighs
// the raters' diversity from 15 notes on.
//
// The stub does not imitate the matrix factorisation that the server may use from 200
// notes on. Use [Server.SetNoteScore] to test against its results.
func WithScoring() Option {
	return func(c *config) { c.scoring = true }
}

// WithScoringDuration is [WithScoring] with runs that take d on the stub's clock. A run
// reads the notes and ratings at its start, and writes its results at its end. As on the
// real server:
//
//   - A rating that arrives during a run counts only once something starts another run.
//   - Asking for a run during a run gives 409.
//   - A run overwrites a ruling that was made meanwhile on a note that it read.
//   - Every note that a run scores gets the run's start as its updated_at.
//
// On a stopped clock, a run ends when [Server.SetTime] moves the clock far enough.
func WithScoringDuration(d time.Duration) Option {
	return func(c *config) {
		c.scoring = true
		c.scoringDuration = d
	}
}

// WithPermissionFindings adds findings for writes that the server accepts although the
// acting member should not make them: [FindingCrossCommunityWrite], [FindingSelfRating],
// [FindingNotModerator] and [FindingLateEdit]. The answers stay the same.
func WithPermissionFindings() Option {
	return func(c *config) { c.permissionFindings = true }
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
