package main

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/opennotes-ai/opennotes-go"
	"github.com/opennotes-ai/opennotes-go/internal/testkit/recording"
	"github.com/opennotes-ai/opennotes-go/serverstub"
)

// servers run in a process of their own, so that their allocations and their
// heap are not counted as a client's.
type servers struct{ Canned, SmallStub, LargeStub string }

func startServers(ctx context.Context) (s servers, stop func()) {
	cmd := exec.CommandContext(ctx, must(os.Executable()), "-serve")
	cmd.Stderr = os.Stderr
	stdin, stdout := must(cmd.StdinPipe()), must(cmd.StdoutPipe())
	check(cmd.Start())
	check(json.NewDecoder(stdout).Decode(&s))
	return s, func() {
		check(stdin.Close())
		check(cmd.Wait())
	}
}

// serve runs until its standard input ends.
func serve(ctx context.Context) {
	lazyStub := func(rows int) string { // filled on first use, after the comparison
		stub := sync.OnceValue(func() *serverstub.Server {
			s, _ := filledStub(ctx, rows)
			return s
		})
		return httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			stub().ServeHTTP(w, r)
		})).URL
	}
	check(json.NewEncoder(os.Stdout).Encode(servers{cannedServer(), lazyStub(10_000), lazyStub(100_000)}))
	must(io.Copy(io.Discard, os.Stdin))
}

func cannedServer() string {
	one, page := cannedBodies()
	var connections atomic.Int64
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		status, body := http.StatusOK, one
		switch {
		case r.URL.Path == "/connections":
			body = fmt.Append(nil, connections.Load())
		case r.Method == http.MethodPost:
			status = http.StatusCreated
		case strings.HasSuffix(r.URL.Path, "/requests"):
			body = page
		}
		w.Header().Set("Content-Type", "application/vnd.api+json")
		w.Header().Set("Content-Length", strconv.Itoa(len(body)))
		w.WriteHeader(status)
		_, _ = w.Write(body)
	}))
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Add(1)
		}
	}
	server.Start()
	return server.URL
}

// cannedBodies returns a recorded request, and a recorded page filled with 100 of
// it. Times get a Z, since the generated client cannot read them without one.
func cannedBodies() (one, page []byte) {
	recorded := func(file, name string) []byte {
		for _, e := range must(recording.Read[recording.Exchange]("../testdata/recordings/" + file)) {
			if e.Name == name {
				return []byte(regexp.MustCompile(`(T\d\d:\d\d:\d\d\.\d+)"`).ReplaceAllString(e.Response.Body, `${1}Z"`))
			}
		}
		panic("no recording named " + name)
	}
	one = recorded("requests.jsonl", "the documented example")
	var single, list map[string]json.RawMessage
	check(json.Unmarshal(one, &single))
	check(json.Unmarshal(recorded("paging.jsonl", "page 1"), &list))
	list["data"] = json.RawMessage("[" + strings.Repeat(string(single["data"])+",", 99) + string(single["data"]) + "]")
	return one, must(json.Marshal(list))
}

// filledStub returns a stub with requests of distinct times, and one of their ids.
func filledStub(ctx context.Context, rows int) (stub *serverstub.Server, id opennotes.RequestID) {
	stub = must(serverstub.New())
	client, start := stub.Client(), time.Now().Add(-time.Hour)
	for i := range rows {
		stub.SetTime(start.Add(time.Duration(i) * time.Millisecond))
		params := opennotes.CreateRequestParams{ExternalID: strconv.Itoa(i), Content: content}
		id = must(client.Requests.Create(ctx, alice, params)).ID
	}
	stub.SetTime(time.Time{})
	return stub, id
}
