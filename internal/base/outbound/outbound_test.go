package outbound

import (
	"context"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"
	"time"
)

func TestCheckSocket(t *testing.T) {
	for address, forbidden := range map[string]bool{
		"169.254.169.254": true, "169.254.0.1": true, "224.0.0.251": true,
		"::ffff:169.254.169.254": true, "::ffff:a9fe:a9fe": true, "::169.254.169.254": true, "64:ff9b::a9fe:a9fe": true,
		"fe80::1": true, "fe80::1%eth0": true, "febf::1": true, "ff02::1": true, "fd00:ec2::254": true, "fd00:ec2::254%eth0": true,
		"127.0.0.1": false, "::1": false, "10.0.0.1": false, "169.253.255.255": false, "169.255.0.0": false,
		"192.0.2.1": false, "::ffff:192.0.2.1": false, "2001:db8::a9fe:a9fe": false,
	} {
		err := New(Config{}).checkSocket("tcp", net.JoinHostPort(address, "80"), nil)
		if errors.Is(err, ErrForbidden) != forbidden || !forbidden && err != nil {
			t.Errorf("%s: %v, want forbidden %t", address, err, forbidden)
		}
	}
}

// Loopback plays the forbidden address here, so that the real dialer can be used.
func TestTheAddressBehindANameIsChecked(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the server was reached") }))
	defer server.Close()
	transport := New(Config{})
	transport.check = func(address netip.Addr) error {
		if !address.IsLoopback() {
			t.Errorf("asked about %s", address)
		}
		return ErrForbidden
	}
	if _, err := get(t, transport, strings.Replace(server.URL, "127.0.0.1", "app.localhost", 1)); !errors.Is(err, ErrForbidden) {
		t.Errorf("got %v", err)
	}
}

// confined returns a transport whose every connection, whatever its address, ends at handler.
func confined(t *testing.T, config Config, handler http.HandlerFunc) *Transport {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	transport := New(config)
	t.Cleanup(transport.CloseIdleConnections)
	transport.dial = func(ctx context.Context, network, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, network, server.Listener.Addr().String())
	}
	transport.lookUp = func(_ context.Context, _, host string) ([]netip.Addr, error) {
		if host == "sly.test" {
			return []netip.Addr{netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("169.254.0.1")}, nil
		}
		return nil, &net.DNSError{Name: host, IsNotFound: true}
	}
	return transport
}

func get(t *testing.T, transport *Transport, address string) (string, error) {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, address, nil)
	if err != nil {
		t.Fatal(err)
	}
	return do(transport, request)
}

func do(transport *Transport, request *http.Request) (string, error) {
	response, err := (&http.Client{Transport: transport}).Do(request)
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	return string(body), err
}

// redirecting sends a request on to its "to" parameter, and hands one without to last.
func redirecting(last http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if to := r.URL.Query().Get("to"); to != "" {
			http.Redirect(w, r, to, http.StatusTemporaryRedirect)
			return
		}
		last(w, r)
	}
}

func via(first, next string) string { return first + "?to=" + url.QueryEscape(next) }

func TestLinkLocalIsRefusedFirstAndAfterARedirect(t *testing.T) {
	transport := confined(t, Config{}, redirecting(func(_ http.ResponseWriter, r *http.Request) { t.Errorf("%s was reached", r.Host) }))
	for _, target := range []string{"http://169.254.0.1/", "http://[::ffff:169.254.0.1]/", "http://[fe80::1%25lo]:81/"} {
		for _, address := range []string{target, via("http://a.test/", target)} {
			if _, err := get(t, transport, address); !errors.Is(err, ErrForbidden) {
				t.Errorf("%s: %v", address, err)
			}
		}
	}
}

func TestProxy(t *testing.T) {
	transport := confined(t, Config{Proxy: http.ProxyURL(&url.URL{Scheme: "http", Host: "proxy.test:3128"})},
		func(w http.ResponseWriter, r *http.Request) { _, _ = io.WriteString(w, r.RequestURI) })
	for _, c := range []struct {
		address, requestURI string
		err                 error
	}{
		{address: "http://outside.test/x", requestURI: "http://outside.test/x"},
		{address: "http://192.0.2.1/x", requestURI: "http://192.0.2.1/x"},
		{address: "http://app.localhost/x", requestURI: "/x"},
		{address: "http://127.0.0.2/x", requestURI: "/x"},
		{address: "http://169.254.0.1/", err: ErrForbidden},
		{address: "http://169.254.0.1./", err: ErrForbidden},
		{address: "http://sly.test/", err: ErrForbidden},
		{address: "http://2851995649/", err: ErrForbidden},
		{address: "http://0xA9FE0001/", err: ErrForbidden},
		{address: "http://0251.0376.0.1/", err: ErrForbidden},
	} {
		if got, err := get(t, transport, c.address); got != c.requestURI || !errors.Is(err, c.err) {
			t.Errorf("%s: %q, %v; want %q, %v", c.address, got, err, c.requestURI, c.err)
		}
	}
}

func TestRedirectsCarryNothingToAnotherHost(t *testing.T) {
	transport := confined(t, Config{}, redirecting(func(w http.ResponseWriter, r *http.Request) {
		for _, name := range []string{"Accept", "Authorization", "X-Key", "Referer"} {
			if r.Header.Get(name) != "" {
				_, _ = io.WriteString(w, name+";")
			}
		}
	}))
	for to, want := range map[string]string{
		"/elsewhere":                     "Accept;Authorization;X-Key;Referer;",
		"http://a.test:80/":              "Accept;Authorization;X-Key;Referer;",
		"http://b.test/":                 "Accept;",
		"http://sub.a.test/":             "Accept;",
		"http://a.test:81/":              "Accept;",
		via("http://a.test:81/", "/end"): "Accept;",
	} {
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, via("http://a.test/", to), nil)
		request.Header = http.Header{"Accept": {"text/plain"}, "Authorization": {"Bearer secret"}, "X-Key": {"secret"}}
		if got, err := do(transport, request); got != want || err != nil {
			t.Errorf("to %s: %q, %v; want %q", to, got, err, want)
		}
	}
	for to, want := range map[string]error{"/elsewhere": nil, "http://b.test/": ErrForbidden} {
		request, _ := http.NewRequestWithContext(t.Context(), http.MethodPost, via("http://a.test/", to), strings.NewReader("refresh_token=secret"))
		if _, err := do(transport, request); !errors.Is(err, want) {
			t.Errorf("POST to %s: %v, want %v", to, err, want)
		}
	}
}

func TestSameHostAllowsAnUpgradeOnly(t *testing.T) {
	plain, secure := &url.URL{Scheme: "http", Host: "a.test"}, &url.URL{Scheme: "https", Host: "A.test"}
	if up, down := sameHost(plain, secure), sameHost(secure, plain); !up || down {
		t.Errorf("upgrade %t, downgrade %t", up, down)
	}
}

func TestStalledBodyFails(t *testing.T) {
	transport := confined(t, Config{}, func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.WriteString(w, "start")
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	transport.transport() // keeps the usual wait for headers
	transport.stall = 20 * time.Millisecond
	if _, err := get(t, transport, "http://a.test/"); !errors.Is(err, errStalled) {
		t.Errorf("got %v", err)
	}
}

func TestAuthorities(t *testing.T) {
	var reached atomic.Int32
	server := httptest.NewTLSServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { reached.Add(1) }))
	defer server.Close()
	authority := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})
	_, withErr := get(t, New(Config{Authorities: [][]byte{authority}}), server.URL)
	_, withoutErr := get(t, New(Config{}), server.URL)
	if withErr != nil || withoutErr == nil || reached.Load() != 1 {
		t.Errorf("with the authority: %v; without: %v", withErr, withoutErr)
	}
}
