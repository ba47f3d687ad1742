// Package tests holds the suites that drive the client from outside, over HTTP.
package tests
