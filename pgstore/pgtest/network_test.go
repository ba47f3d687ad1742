//go:build unix

package pgtest

import (
	"bytes"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// route is a driver, with or without a pooler.
type route struct {
	name   string
	driver driverName
	pooled bool
}

var (
	directRoutes = []route{{"pgx", pgx, false}, {"libpq", libpq, false}}
	pooledRoutes = []route{{"pgx through PgBouncer", pgx, true}, {"libpq through PgBouncer", libpq, true}}
	allRoutes    = slices.Concat(directRoutes, pooledRoutes)
	mixedRoutes  = []route{directRoutes[1], pooledRoutes[0]} // each driver once, and the pooler once
)

func (r route) to(t testing.TB, a address) address {
	a.driver = r.driver
	if r.pooled {
		return newPooler(t, a)
	}
	return a
}

// onRoutes runs a parallel test for each route.
func onRoutes(t *testing.T, routes []route, test func(*testing.T, route)) {
	t.Parallel()
	for _, r := range routes {
		t.Run(r.name, func(t *testing.T) {
			t.Parallel()
			test(t, r)
		})
	}
}

// newPooler starts a PgBouncer in transaction mode. It takes its server connections in
// turn, so that a client which counts on its session fails soon.
func newPooler(t testing.TB, a address) address {
	dir := newSocketDir(t)
	config := fmt.Sprintf(`[databases]
* = host=%s port=5432
[pgbouncer]
unix_socket_dir = %s
listen_port = 5432
auth_type = md5
auth_file = users
admin_users = postgres
pool_mode = transaction
default_pool_size = 4
server_round_robin = 1
ignore_startup_parameters = extra_float_digits
`, a.dir, dir)
	require.NoError(t, os.WriteFile(filepath.Join(dir, "config"), []byte(config), 0o644))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "users"), fmt.Appendf(nil, "%q %q\n", a.user, a.password), 0o644))
	cmd := command(t.Context(), dir, os.Getenv("PGBOUNCER"), "config")
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	a.dir = dir
	db := a.connect(t)
	await(t, "PgBouncer", func() bool { return db.PingContext(t.Context()) == nil })
	return a
}

// network stands between a replica and its database.
type network struct {
	address

	mu        sync.Mutex
	target    string        // the server's directory
	delay     time.Duration // of each request
	silent    bool
	silenceAt []byte // the network goes silent once it has carried this to the server
	links     []*link
}

// link is one connection. Once silent it stays so, and stays open, like one to a lost machine.
type link struct {
	client, server net.Conn
	silent         bool // under network.mu
}

func newNetwork(t testing.TB, a address) *network {
	n := &network{address: a, target: a.dir}
	n.dir = newSocketDir(t)
	listener, err := new(net.ListenConfig).Listen(t.Context(), "unix", filepath.Join(n.dir, socketName))
	require.NoError(t, err)
	require.NoError(t, os.Chmod(listener.Addr().String(), 0o666)) // PgBouncer may run as another user
	t.Cleanup(func() {
		_ = listener.Close()
		n.disconnect()
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			n.join(t, client)
		}
	}()
	return n
}

func (n *network) join(t testing.TB, client net.Conn) {
	n.mu.Lock()
	defer n.mu.Unlock()
	server, err := new(net.Dialer).DialContext(t.Context(), "unix", filepath.Join(n.target, socketName))
	if err != nil {
		_ = client.Close()
		return
	}
	l := &link{client: client, server: server, silent: n.silent}
	n.links = append(n.links, l)
	go n.carry(l, client, server)
	go n.carry(l, server, client)
}

func (n *network) carry(l *link, from, to net.Conn) {
	buffer := make([]byte, 1<<20)
	for {
		size, err := from.Read(buffer)
		delay, silent := n.admit(l, buffer[:size], from == l.client)
		if err != nil {
			if !silent {
				_ = to.Close()
			}
			return
		}
		if !silent {
			time.Sleep(delay)
			_, _ = to.Write(buffer[:size])
		}
	}
}

func (n *network) admit(l *link, data []byte, isRequest bool) (delay time.Duration, silent bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	silent = l.silent
	if !isRequest {
		return 0, silent
	}
	if n.silenceAt != nil && bytes.Contains(data, n.silenceAt) {
		n.goSilent()
	}
	return n.delay, silent
}

// set changes the network's fields.
func (n *network) set(change func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	change()
}

// goSilent needs the lock.
func (n *network) goSilent() {
	n.silent = true
	for _, l := range n.links {
		l.silent = true
	}
}

func (n *network) disconnect() {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, l := range n.links {
		_ = l.client.Close()
		_ = l.server.Close()
	}
	n.links = nil
}
