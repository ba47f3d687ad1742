// Package moderation carries out a community's moderation actions. An adapter
// gives a [Worker] two functions, one that applies an action and one that undoes
// it, and the worker keeps the platform in step with the server.
//
// The work is done at least once: a crash between doing something and recording
// it repeats it, so both functions must be safe to repeat. Nothing is
// acknowledged to the server before the function has succeeded.
//
// docs/moderation.md has the table of steps, and docs/unattended.md the pace of Run. To read
// the code, begin with table.go and plan.go, which decide. view.go reads the server, and
// steps.go acts.
package moderation
