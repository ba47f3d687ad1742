package main

import (
	"fmt"
	"io"
)

// item is one of the things that check looks at.
type item string

const (
	itemURL       item = "URL"
	itemKey       item = "key"
	itemScope     item = "scope"
	itemIdentity  item = "identity"
	itemCommunity item = "community"
	itemProfile   item = "profile"
)

var items = []item{itemURL, itemKey, itemScope, itemIdentity, itemCommunity, itemProfile}

type status string

const (
	statusOK      status = "ok"
	statusWarning status = "warn"
	statusFailed  status = "FAIL"
	statusSkipped status = "skip"
)

type result struct {
	status status
	text   string
}

// report holds what check found. An item that it lacks was skipped.
type report map[item]result

func (r report) ok(i item, format string, args ...any) {
	r[i] = result{statusOK, fmt.Sprintf(format, args...)}
}

func (r report) warn(i item, format string, args ...any) {
	r[i] = result{statusWarning, fmt.Sprintf(format, args...)}
}

func (r report) fail(i item, format string, args ...any) {
	r[i] = result{statusFailed, fmt.Sprintf(format, args...)}
}

func (r report) failed() bool {
	for _, found := range r {
		if found.status == statusFailed {
			return true
		}
	}
	return false
}

func (r report) print(w io.Writer) error {
	for _, i := range items {
		found, checked := r[i]
		if !checked {
			found = result{statusSkipped, "not checked"}
		}
		if _, err := fmt.Fprintf(w, "%-4s  %-9s  %s\n", found.status, i, found.text); err != nil {
			return fmt.Errorf("printing the report: %w", err)
		}
	}
	return nil
}
