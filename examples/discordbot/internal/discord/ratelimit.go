package discord

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"sync"
	"time"
)

// maxWait is the longest that a call waits for a rate limit. Past it the call fails, so
// that one channel does not hold up its guild's other work.
const maxWait = 30 * time.Second

// bucket names the calls that share a rate limit: one route in one channel. An answer to
// an interaction has none, since its limit is its own and the global one spares it.
type bucket string

const (
	noBucket     bucket = ""
	globalBucket bucket = "global"
)

// rateLimits remembers a bucket only while Discord says that it is empty.
type rateLimits struct {
	mu     sync.Mutex
	resets map[bucket]time.Time
}

// delay returns how long a call in b must wait.
func (l *rateLimits) delay(b bucket) time.Duration {
	if b == noBucket {
		return 0
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	return max(0, time.Until(l.resets[b]), time.Until(l.resets[globalBucket]))
}

// update learns from the answer to a call in b.
func (l *rateLimits) update(b bucket, status int, header http.Header, body []byte) {
	if b == noBucket {
		return
	}
	var wait time.Duration
	if status == http.StatusTooManyRequests {
		wait = retryAfter(header, body)
	} else if header.Get("X-RateLimit-Remaining") == "0" {
		wait = seconds(header.Get("X-RateLimit-Reset-After"))
	}
	if header.Get("X-RateLimit-Global") != "" {
		b = globalBucket
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	now := time.Now()
	maps.DeleteFunc(l.resets, func(_ bucket, reset time.Time) bool { return reset.Before(now) })
	if wait == 0 {
		return
	}
	if l.resets == nil {
		l.resets = map[bucket]time.Time{}
	}
	l.resets[b] = now.Add(wait)
}

// retryAfter reads the wait from a 429, or returns 0. The body's is the more exact.
func retryAfter(header http.Header, body []byte) time.Duration {
	var limited struct {
		RetryAfter json.Number `json:"retry_after"`
	}
	if json.Unmarshal(body, &limited) == nil && limited.RetryAfter != "" {
		return seconds(limited.RetryAfter.String())
	}
	return seconds(header.Get("Retry-After"))
}

// seconds reads a number such as "1.5" as a wait of at most a day. Anything else is 0.
func seconds(text string) time.Duration {
	n, err := strconv.ParseFloat(text, 64)
	if err == nil && n > 0 {
		return time.Duration(min(n, 24*60*60) * float64(time.Second))
	}
	return 0
}

// waitFor sleeps before an attempt, or fails at once if the wait is over maxWait.
func waitFor(ctx context.Context, wait time.Duration) error {
	if wait > maxWait {
		return fmt.Errorf("rate limited for another %v", wait.Round(time.Second))
	}
	return sleep(ctx, wait)
}

// sleep returns ctx's error if that ends first.
func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err()
}
