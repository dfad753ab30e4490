// Package proxy lets a client reach the emulator under Azure's own names.
//
// It is an HTTP proxy that connects emulated names to the emulator's listeners.
// It only relays bytes: TLS ends at the listener, which picks its certificate by name.
package proxy

import (
	"bufio"
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httputil"
	"net/url"
	"time"
)

// Proxy serves CONNECT requests and requests for absolute URLs.
type Proxy struct {
	Routes Routes
	// Open lets hosts that are not emulated through. It must be off unless the proxy listens
	// on loopback, or anyone who can reach it could reach whatever this machine can.
	Open bool
	// Upstream returns the proxy that this machine itself needs for a URL, or nil.
	// Unset, every connection is direct.
	Upstream func(*url.URL) (*url.URL, error)
	// Lifetime ends every tunnel when it is done. The HTTP server loses track of them.
	Lifetime context.Context
}

// Wrap returns a handler that serves proxy requests, and passes ordinary ones to next.
func (p *Proxy) Wrap(next http.Handler) http.Handler {
	forwarder := &httputil.ReverseProxy{
		Rewrite: func(*httputil.ProxyRequest) {},
		Transport: &http.Transport{
			Proxy:              func(r *http.Request) (*url.URL, error) { return p.upstream(r.URL) },
			DisableKeepAlives:  true,
			DisableCompression: true,
		},
		ErrorHandler: func(w http.ResponseWriter, r *http.Request, err error) { unreachable(w, r.Host, err) },
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, emulated := p.Routes.Route(r.Host)
		switch isTunnel := r.Method == http.MethodConnect; {
		case !isTunnel && !r.URL.IsAbs():
			next.ServeHTTP(w, r)
		case !emulated && !p.Open:
			http.Error(w, "acre: "+r.Host+" is not emulated, and the proxy relays to other hosts only while it listens on loopback",
				http.StatusForbidden)
		case isTunnel:
			p.tunnel(w, r)
		case emulated:
			http.Error(w, "acre: "+r.Host+" speaks HTTPS, which a client reaches through CONNECT", http.StatusBadRequest)
		default:
			forwarder.ServeHTTP(w, r)
		}
	})
}

func unreachable(w http.ResponseWriter, host string, err error) {
	http.Error(w, fmt.Sprintf("acre: cannot reach %s: %v", host, err), http.StatusBadGateway)
}

func (p *Proxy) upstream(target *url.URL) (*url.URL, error) {
	if p.Upstream == nil {
		return nil, nil
	}
	return p.Upstream(target)
}

func (p *Proxy) tunnel(w http.ResponseWriter, r *http.Request) {
	server, err := p.dial(r.Context(), r.Host)
	if err != nil {
		unreachable(w, r.Host, err)
		return
	}
	defer server.Close()
	client, buffered, err := http.NewResponseController(w).Hijack()
	if err != nil {
		unreachable(w, r.Host, err)
		return
	}
	defer client.Close()
	defer context.AfterFunc(p.Lifetime, func() { client.Close(); server.Close() })()

	if _, err := io.WriteString(client, "HTTP/1.1 200 Connection established\r\n\r\n"); err != nil {
		return
	}
	// A client may send its first bytes without waiting for the answer.
	if _, err := io.CopyN(server, buffered, int64(buffered.Reader.Buffered())); err != nil {
		return
	}
	done := make(chan struct{})
	go func() {
		defer close(done)
		relay(server, client)
	}()
	relay(client, server)
	<-done
}

// relay copies one direction of a tunnel, and passes on how it ended.
func relay(to, from net.Conn) {
	_, err := io.Copy(to, from)
	if half, ok := to.(interface{ CloseWrite() error }); ok && err == nil {
		_ = half.CloseWrite()
		return
	}
	to.Close()
	from.Close()
}

func (p *Proxy) dial(ctx context.Context, address string) (net.Conn, error) {
	if _, emulated := p.Routes.Route(address); !emulated {
		upstream, err := p.upstream(&url.URL{Scheme: "https", Host: address})
		if err != nil {
			return nil, err
		}
		if upstream != nil {
			return dialThrough(ctx, upstream, address)
		}
	}
	return p.Routes.DialContext(ctx, "tcp", address)
}

// dialThrough opens a tunnel to address through another HTTP proxy.
func dialThrough(ctx context.Context, upstream *url.URL, address string) (net.Conn, error) {
	if upstream.Scheme != "http" {
		return nil, fmt.Errorf("this machine's own proxy is %s://%s, and only http:// proxies can be chained", upstream.Scheme, upstream.Host)
	}
	host := upstream.Host
	if upstream.Port() == "" {
		host += ":80"
	}
	conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", host)
	if err != nil {
		return nil, err
	}
	request := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: address}, Host: address, Header: http.Header{}}
	if user := upstream.User; user != nil {
		password, _ := user.Password()
		request.Header.Set("Proxy-Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password)))
	}
	if err := handshake(conn, request); err != nil {
		conn.Close()
		return nil, fmt.Errorf("proxy %s: %w", host, err)
	}
	return conn, nil
}

func handshake(conn net.Conn, connect *http.Request) error {
	if err := conn.SetDeadline(time.Now().Add(dialTimeout)); err != nil {
		return err
	}
	if err := connect.Write(conn); err != nil {
		return err
	}
	// In TLS the client speaks first, so the reader cannot swallow any of the tunnel's bytes.
	response, err := http.ReadResponse(bufio.NewReader(conn), connect) //nolint:bodyclose // the body is the tunnel
	if err != nil {
		return err
	}
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("answered %s", response.Status)
	}
	return conn.SetDeadline(time.Time{})
}
