// Package relaytest puts a TCP relay between a test and a server on loopback, and has it misbehave as networks do.
package relaytest

import (
	"bytes"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// Relay passes bytes on unchanged until it is told otherwise.
type Relay struct {
	// URL is the server's, with the relay's address in it.
	URL string

	mu       sync.Mutex
	links    []*link
	deaf     bool
	delay    time.Duration
	mishap   Mishap
	trigger  []byte
	stopping bool
}

// Mishap is what becomes of a reply.
type Mishap int

const (
	// Drop closes the connection in place of the reply.
	Drop Mishap = iota + 1
	// Silence keeps the connection open, and passes nothing more in either direction.
	Silence
	// Stall is a Silence that begins after the first piece of the reply.
	Stall
)

// link is a client's connection, and the relay's own to the server.
type link struct {
	client, server net.Conn
	silent         atomic.Bool
	doom           Mishap // guarded by the relay's lock
}

// Start relays to the host in address, which has the port fallback unless it names one, until the test ends.
func Start(t testing.TB, address, fallback string) *Relay {
	t.Helper()
	parsed, err := url.Parse(address)
	if err != nil {
		t.Fatal(err)
	}
	target := parsed.Host
	if parsed.Port() == "" {
		target = net.JoinHostPort(target, fallback)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	parsed.Host = listener.Addr().String()
	r := &Relay{URL: parsed.String()}
	var running sync.WaitGroup
	running.Go(func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			if l := r.connect(client, target); l != nil {
				running.Go(func() { r.pass(l, l.client, l.server) })
				running.Go(func() { r.pass(l, l.server, l.client) })
			}
		}
	})
	t.Cleanup(func() {
		_ = listener.Close()
		r.locked(func() { r.stopping = true })
		r.DropAll()
		running.Wait()
	})
	return r
}

func (r *Relay) locked(change func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change()
}

func (r *Relay) connect(client net.Conn, target string) *link {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.stopping {
		if server, err := net.Dial("tcp", target); err == nil {
			l := &link{client: client, server: server}
			l.silent.Store(r.deaf)
			r.links = append(r.links, l)
			return l
		}
	}
	_ = client.Close()
	return nil
}

func (l *link) close() {
	_ = l.client.Close()
	_ = l.server.Close()
}

func (r *Relay) pass(l *link, from, to net.Conn) {
	buffer := make([]byte, 32<<10)
	for {
		n, err := from.Read(buffer)
		doom, delay := r.judge(l, from, buffer[:n])
		if doom == Silence {
			l.silent.Store(true)
		}
		switch {
		case l.silent.Load() && err != nil:
			return // not even the end gets through
		case l.silent.Load():
		case err != nil || doom == Drop:
			l.close()
			return
		default:
			time.Sleep(delay)
			if doom == Stall {
				l.silent.Store(true)
			}
			_, _ = to.Write(buffer[:n]) // the other direction's read finds the end
		}
	}
}

// judge returns what is to become of a piece of a request or a reply.
func (r *Relay) judge(l *link, from net.Conn, piece []byte) (Mishap, time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if from == l.server {
		return l.doom, r.delay
	}
	if r.mishap != 0 && bytes.Contains(piece, r.trigger) {
		l.doom, r.mishap = r.mishap, 0
	}
	return 0, 0
}

// Spoil lets the next request that contains trigger reach the server, and has a mishap befall its reply.
func (r *Relay) Spoil(trigger string, mishap Mishap) {
	r.locked(func() { r.trigger, r.mishap = []byte(trigger), mishap })
}

// Spoilt reports whether the request that [Relay.Spoil] waits for has come.
func (r *Relay) Spoilt() (came bool) {
	r.locked(func() { came = r.mishap == 0 })
	return came
}

// Delay holds back each piece of every reply.
func (r *Relay) Delay(delay time.Duration) { r.locked(func() { r.delay = delay }) }

// DropAll closes the connections that are open.
func (r *Relay) DropAll() {
	r.locked(func() {
		for _, l := range r.links {
			l.close()
		}
		r.links = nil
	})
}

// SilenceAll silences the connections that are open for good, as a failover does.
func (r *Relay) SilenceAll() {
	r.locked(func() {
		for _, l := range r.links {
			l.silent.Store(true)
		}
	})
}

// SetDeaf says whether new connections are silent from their start.
func (r *Relay) SetDeaf(deaf bool) { r.locked(func() { r.deaf = deaf }) }
