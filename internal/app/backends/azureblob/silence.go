package azureblob

import (
	"context"
	"net"
	"net/http"
	"time"
)

// defaultPatience is how long a connection may move no byte in either direction. The SDK then tries three more times.
const defaultPatience = 15 * time.Second

func newTransport(patience time.Duration) *http.Transport {
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost, transport.IdleConnTimeout = maxIdleConnections, patience*2/3
	transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := (&net.Dialer{Timeout: patience}).DialContext(ctx, network, address)
		if err != nil {
			return nil, err
		}
		return impatientConn{conn, patience}, nil
	}
	return transport
}

// impatientConn fails when it is silent. Each write also renews the deadline of the read that waits for its answer.
type impatientConn struct {
	net.Conn
	patience time.Duration
}

func (c impatientConn) Read(p []byte) (int, error) {
	_ = c.SetReadDeadline(time.Now().Add(c.patience)) // fails only on a closed connection, which the read reports
	return c.Conn.Read(p)
}

func (c impatientConn) Write(p []byte) (int, error) {
	_ = c.SetDeadline(time.Now().Add(c.patience))
	return c.Conn.Write(p)
}
