package proxy

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"io"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/acre-emulator/acre/internal/base/hosts"
)

const dialTimeout = 15 * time.Second

// Routes say which listener is behind each emulated name.
type Routes struct {
	Names hosts.Names
	// ControlPlane and DataPlane are the host:port of the two HTTPS listeners.
	ControlPlane, DataPlane string
	// Via is the proxy of an instance in another process. It is the way to a listener that is not given, or does not answer.
	Via *url.URL
	// AzureNames asks the listeners to answer with Azure's names.
	AzureNames bool
}

// Route returns the listener for a host:port, if the emulator answers to it.
func (r Routes) Route(address string) (listener string, emulated bool) {
	if hosts.IsAzureControlPlane(address) || hosts.Bare(address) == r.Names.ControlPlane() {
		return r.ControlPlane, true
	}
	if _, isRegistry := r.Names.Label(address); !isRegistry {
		return "", false
	}
	// The domain may be one that other local servers use too, on ports of their own.
	_, port, _ := net.SplitHostPort(address)
	return r.DataPlane, hosts.IsAzure(address) || port == "443" || port == strconv.Itoa(r.Names.Port)
}

// DialContext connects to the emulator for its own names, with no lookup, and to any other address as usual.
func (r Routes) DialContext(ctx context.Context, network, address string) (conn net.Conn, err error) {
	dialer := net.Dialer{Timeout: dialTimeout}
	listener, emulated := r.Route(address)
	if !emulated {
		return dialer.DialContext(ctx, network, address)
	}
	if conn, err = dialer.DialContext(ctx, network, listener); err != nil && r.Via != nil {
		conn, err = dialThrough(ctx, r.Via, address)
	}
	if err != nil || !r.AzureNames {
		return conn, err
	}
	if _, err := io.WriteString(conn, hosts.AzureNamesPreface); err != nil {
		conn.Close()
		return nil, err
	}
	return conn, nil
}

// Transport returns a transport that does in-process what the proxy does for other
// programs: it reaches every emulated name. It trusts only the authorities given as PEM.
func (r Routes) Transport(authorities ...[]byte) *http.Transport {
	roots := x509.NewCertPool()
	for _, authority := range authorities {
		roots.AppendCertsFromPEM(authority)
	}
	return &http.Transport{
		DialContext:         r.DialContext,
		TLSClientConfig:     &tls.Config{RootCAs: roots},
		TLSHandshakeTimeout: dialTimeout,
		MaxIdleConnsPerHost: 16,
		IdleConnTimeout:     time.Minute,
	}
}
