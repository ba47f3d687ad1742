package main

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// proxy stands between a bot and one of its servers. It lets a test hold a call, change an
// answer or cause an outage, and fails the test if a transaction id is used for two texts.
type proxy struct {
	*httptest.Server

	mu           sync.Mutex
	holds        []*hold
	down         bool
	forgetful    bool
	transactions map[string]string // the body sent under each path
	fault        *fault
	replacements []string // pairs of texts, for the server's answers
}

// fault is a Matrix error that some calls get in place of the server's answer.
type fault struct {
	status  int
	code    string
	applies func(*http.Request) bool
}

// hold stops one call, after the server has done the work and before its answer is passed on.
type hold struct {
	containing string        // in the call's body
	reached    chan struct{} // closed once the server has answered
	release    chan struct{}
}

func startProxy(t *testing.T, server string) *proxy {
	target, err := url.Parse(server)
	require.NoError(t, err)
	forward := httputil.NewSingleHostReverseProxy(target)
	forward.ErrorLog = log.New(io.Discard, "", 0) // a stopped bot hangs up on its calls

	p := &proxy{transactions: map[string]string{}}
	forward.ModifyResponse = p.rewrite
	p.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		r.Body = io.NopCloser(bytes.NewReader(body))
		if f := p.faultFor(r); f != nil {
			w.WriteHeader(f.status)
			fmt.Fprintf(w, `{"errcode": %q}`, f.code)
			return
		}
		held, down := p.inspect(t, r, string(body))
		switch {
		case down:
			w.WriteHeader(http.StatusBadGateway)
		case held == nil:
			forward.ServeHTTP(w, r)
		default:
			answer := httptest.NewRecorder()
			forward.ServeHTTP(answer, r)
			close(held.reached)
			select {
			case <-held.release:
				w.Header().Set("Content-Type", answer.Header().Get("Content-Type"))
				w.WriteHeader(answer.Code)
				_, _ = answer.Body.WriteTo(w)
			case <-r.Context().Done():
			}
		}
	}))
	t.Cleanup(p.Close)
	return p
}

func (p *proxy) inspect(t *testing.T, r *http.Request, body string) (held *hold, down bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	assert.NotContains(t, r.URL.Path, ".well-known")
	if p.down {
		return nil, true
	}
	if strings.Contains(r.URL.Path, "/send/") {
		if first, used := p.transactions[r.URL.Path]; used {
			assert.Equal(t, first, body, "a transaction id is for one text only")
		}
		p.transactions[r.URL.Path] = body
		if p.forgetful {
			r.URL.Path += rand.Text()
			r.URL.RawPath = ""
		}
	}
	if len(p.holds) > 0 && strings.Contains(body, p.holds[0].containing) {
		held = p.holds[0]
		p.holds = p.holds[1:]
	}
	return held, false
}

// holdAnswer holds the answer to the next call whose body contains a text.
func (p *proxy) holdAnswer(containing string) *hold {
	p.mu.Lock()
	defer p.mu.Unlock()
	h := &hold{containing: containing, reached: make(chan struct{}), release: make(chan struct{})}
	p.holds = append(p.holds, h)
	return h
}

// setDown begins or ends an outage.
func (p *proxy) setDown(down bool) {
	p.mu.Lock()
	p.down = down
	p.mu.Unlock()
	if down {
		p.CloseClientConnections()
	}
}

// forgetTransactions makes every transaction id new to Synapse, as each is after a day.
func (p *proxy) forgetTransactions() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.forgetful = true
}

// answerWith gives a Matrix error to the calls that it applies to.
func (p *proxy) answerWith(status int, code string, applies func(*http.Request) bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.fault = &fault{status: status, code: code, applies: applies}
}

func (p *proxy) faultFor(r *http.Request) *fault {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.fault == nil || !p.fault.applies(r) {
		return nil
	}
	return p.fault
}

// replace changes a text in every later answer.
func (p *proxy) replace(old, replacement string) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.replacements = append(p.replacements, old, replacement)
}

func (p *proxy) rewrite(answer *http.Response) error {
	defer answer.Body.Close()
	answer.Header.Del("Content-Length")
	body, err := io.ReadAll(answer.Body)
	p.mu.Lock()
	defer p.mu.Unlock()
	answer.Body = io.NopCloser(strings.NewReader(strings.NewReplacer(p.replacements...).Replace(string(body))))
	return err
}
