package proxy

import (
	"bufio"
	"context"
	"encoding/base64"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"time"
)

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
