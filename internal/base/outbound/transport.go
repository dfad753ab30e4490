// Package outbound is the HTTP transport for addresses that users give: webhooks, imports and cache rules.
//
// Those calls are made from the emulator's machine, so two rules hold whatever client is built on top.
// No connection goes to a link-local address, where clouds serve a machine's credentials.
// And a redirect to another host takes along no header or body that was meant for the first.
package outbound

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"sync"
	"syscall"
	"time"

	"github.com/acre-emulator/acre/internal/base/hosts"
)

const (
	connectTimeout = 10 * time.Second
	// stallTimeout bounds the wait for an answer, and then for each next piece of it.
	stallTimeout   = 30 * time.Second
	maxHeaderBytes = 64 << 10
)

// Config adapts a [Transport] to its machine. The zero value is usable.
type Config struct {
	// Authorities are certificates, as PEM, to trust beside the system's.
	Authorities [][]byte
	// Proxy chooses a request's proxy, as in [http.Transport]. It is not asked about loopback. Nil uses none.
	Proxy func(*http.Request) (*url.URL, error)
	// Offline forbids every host but this machine's loopback.
	Offline bool
}

// Transport is an [http.RoundTripper] that keeps the package's rules. What they forbid fails with [ErrForbidden].
type Transport struct {
	config Config
	// base is made on first use, because reading the system's certificates takes longer than starting the emulator.
	mu   sync.Mutex
	base *http.Transport

	// Tests replace these, so as never to aim at a real link-local address.
	check  func(netip.Addr) error
	dial   func(ctx context.Context, network, address string) (net.Conn, error)
	lookUp func(ctx context.Context, network, host string) ([]netip.Addr, error)
	stall  time.Duration
}

// New returns a transport. It does no I/O.
func New(config Config) *Transport {
	t := &Transport{config: config, check: checkAddress, lookUp: net.DefaultResolver.LookupNetIP, stall: stallTimeout}
	t.dial = (&net.Dialer{Timeout: connectTimeout, Control: t.checkSocket}).DialContext
	return t
}

// RoundTrip implements [http.RoundTripper].
func (t *Transport) RoundTrip(r *http.Request) (*http.Response, error) {
	ctx, cancel := context.WithCancelCause(r.Context())
	r = r.Clone(ctx)
	response, err := t.send(r)
	if err != nil {
		cancel(nil)
		return nil, err
	}
	response.Body = &watchedBody{ReadCloser: response.Body, cancel: cancel, limit: t.stall}
	return response, nil
}

func (t *Transport) send(r *http.Request) (*http.Response, error) {
	err := confineRedirect(r)
	if address, parseErr := netip.ParseAddr(r.URL.Hostname()); err == nil && parseErr == nil {
		err = t.check(address)
	}
	if err == nil && t.config.Offline && !hosts.IsLoopback(r.URL.Host) {
		err = fmt.Errorf("%w: %s", ErrForbidden, hosts.OfflineReason(r.URL.Host))
	}
	if err != nil {
		if r.Body != nil {
			_ = r.Body.Close()
		}
		return nil, err
	}
	return t.transport().RoundTrip(r)
}

// CloseIdleConnections closes the connections that are kept for reuse.
func (t *Transport) CloseIdleConnections() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.base != nil {
		t.base.CloseIdleConnections()
	}
}

func (t *Transport) transport() *http.Transport {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.base == nil {
		t.base = &http.Transport{
			Proxy:                  t.proxy,
			DialContext:            t.connect,
			TLSClientConfig:        &tls.Config{RootCAs: t.roots()},
			TLSHandshakeTimeout:    connectTimeout,
			ResponseHeaderTimeout:  t.stall,
			MaxResponseHeaderBytes: maxHeaderBytes,
			MaxIdleConns:           64,
			MaxIdleConnsPerHost:    8,
			IdleConnTimeout:        time.Minute,
			DisableCompression:     true, // a blob must arrive as it is stored
		}
	}
	return t.base
}

// roots returns nil, which stands for the system's, if there is nothing to add.
func (t *Transport) roots() *x509.CertPool {
	if len(t.config.Authorities) == 0 {
		return nil
	}
	roots, err := x509.SystemCertPool()
	if err != nil {
		roots = x509.NewCertPool()
	}
	for _, authority := range t.config.Authorities {
		roots.AppendCertsFromPEM(authority)
	}
	return roots
}

// connect keeps the names below localhost on this machine (RFC 6761), which Go's resolver does not.
func (t *Transport) connect(ctx context.Context, network, address string) (net.Conn, error) {
	if host, port, err := net.SplitHostPort(address); err == nil && hosts.Within(hosts.Bare(host), "localhost") {
		address = net.JoinHostPort("localhost", port)
	}
	return t.dial(ctx, network, address)
}

// checkSocket runs after the lookup and before each connection, so no answer from DNS gets past it.
func (t *Transport) checkSocket(_, address string, _ syscall.RawConn) error {
	target, err := netip.ParseAddrPort(address)
	if err != nil {
		return err
	}
	return t.check(target.Addr())
}

func (t *Transport) proxy(r *http.Request) (*url.URL, error) {
	if t.config.Proxy == nil || hosts.IsLoopback(r.URL.Host) {
		return nil, nil
	}
	proxy, err := t.config.Proxy(r)
	if proxy == nil || err != nil {
		return nil, err
	}
	return proxy, t.checkProxied(r.Context(), hosts.Bare(r.URL.Host))
}

// checkProxied checks a host that the proxy will dial in our place. A name that
// only the proxy can resolve passes: on some networks that is every outside name.
func (t *Transport) checkProxied(ctx context.Context, host string) error {
	if address, err := netip.ParseAddr(host); err == nil {
		return t.check(address)
	}
	if err := checkName(host); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	addresses, _ := t.lookUp(ctx, "ip", host)
	for _, address := range addresses {
		if err := t.check(address); err != nil {
			return err
		}
	}
	return nil
}
