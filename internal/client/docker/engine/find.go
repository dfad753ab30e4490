package engine

import (
	"cmp"
	"context"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"github.com/docker/cli/cli/connhelper"
)

// probeTimeout is short because every `acre run` waits for it. An engine that is only slow counts as there.
const probeTimeout = 300 * time.Millisecond

// ErrNone reports that nothing listens where Docker's client would look.
var ErrNone = errors.New("no Docker engine answers")

// Selectors are the variables by which a client picks its engine.
var Selectors = []string{"DOCKER_HOST", "DOCKER_CONTEXT", "DOCKER_TLS", "DOCKER_TLS_VERIFY", "DOCKER_CERT_PATH"}

// endpoint is where an engine listens.
type endpoint struct {
	Host          string
	SkipTLSVerify bool
	// certs is the folder of ca.pem, cert.pem and key.pem, or empty for no TLS.
	certs string
}

// Find returns the engine that Docker's client would use with this environment and configuration folder.
func Find(ctx context.Context, getenv func(string) string, configDir string) (*Engine, error) {
	at, err := locate(getenv, configDir)
	if err != nil {
		return nil, err
	}
	address, err := url.Parse(at.Host)
	if err != nil {
		return nil, fmt.Errorf("the Docker host %q: %w", at.Host, err)
	}
	dial, err := at.dialer(address)
	if err != nil {
		return nil, fmt.Errorf("the Docker host %s: %w", address.Redacted(), err)
	}
	if address.Scheme != "ssh" { // which could ask for a password, of someone who only wanted az
		ctx, cancel := context.WithTimeout(ctx, probeTimeout)
		defer cancel()
		if conn, err := dial(ctx); err == nil {
			conn.Close()
		} else if failure, ok := errors.AsType[net.Error](err); !ok || !failure.Timeout() {
			return nil, fmt.Errorf("%w at %s: %w", ErrNone, at.Host, err)
		}
	}
	return newEngine(address, at.certs != "", dial), nil
}

func locate(getenv func(string) string, configDir string) (endpoint, error) {
	var config struct{ CurrentContext string }
	_ = readJSON(filepath.Join(configDir, "config.json"), &config) // Docker too goes on without it
	name := cmp.Or(getenv("DOCKER_CONTEXT"), config.CurrentContext, "default")
	if host := getenv("DOCKER_HOST"); host != "" || name == "default" {
		at := endpoint{Host: cmp.Or(host, defaultHost), SkipTLSVerify: getenv("DOCKER_TLS_VERIFY") == ""}
		if !at.SkipTLSVerify || getenv("DOCKER_TLS") != "" {
			at.certs = cmp.Or(getenv("DOCKER_CERT_PATH"), configDir)
		}
		return at, nil
	}
	id := fmt.Sprintf("%x", sha256.Sum256([]byte(name)))
	var stored struct{ Endpoints struct{ Docker endpoint } }
	if err := readJSON(filepath.Join(configDir, "contexts", "meta", id, "meta.json"), &stored); err != nil {
		return endpoint{}, fmt.Errorf("%w: the context %q: %w", ErrNone, name, err)
	}
	at, certs := stored.Endpoints.Docker, filepath.Join(configDir, "contexts", "tls", id, "docker")
	if _, err := os.Stat(certs); err == nil || at.SkipTLSVerify {
		at.certs = certs
	}
	return at, nil
}

func readJSON(path string, value any) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return json.Unmarshal(text, value)
}

type dialFunc func(context.Context) (net.Conn, error)

func (at endpoint) dialer(address *url.URL) (dialFunc, error) {
	switch address.Scheme {
	case "unix":
		return func(ctx context.Context) (net.Conn, error) {
			return new(net.Dialer).DialContext(ctx, "unix", address.Host+address.Path)
		}, nil
	case "npipe":
		return func(ctx context.Context) (net.Conn, error) { return dialPipe(ctx, address.Path) }, nil
	case "ssh":
		helper, err := connhelper.GetConnectionHelper(at.Host)
		return func(ctx context.Context) (net.Conn, error) { return helper.Dialer(ctx, "tcp", "") }, err
	case "tcp", "http", "https":
		if at.certs == "" {
			host := net.JoinHostPort(address.Hostname(), cmp.Or(address.Port(), "2375"))
			return func(ctx context.Context) (net.Conn, error) { return new(net.Dialer).DialContext(ctx, "tcp", host) }, nil
		}
		config, err := at.tlsConfig()
		host := net.JoinHostPort(address.Hostname(), cmp.Or(address.Port(), "2376"))
		return func(ctx context.Context) (net.Conn, error) {
			return (&tls.Dialer{Config: config}).DialContext(ctx, "tcp", host)
		}, err
	}
	return nil, errors.New("it must begin with unix://, tcp://, ssh:// or npipe://")
}

func (at endpoint) tlsConfig() (*tls.Config, error) {
	config := &tls.Config{InsecureSkipVerify: at.SkipTLSVerify}
	if authority, err := os.ReadFile(filepath.Join(at.certs, "ca.pem")); err == nil {
		config.RootCAs = x509.NewCertPool()
		config.RootCAs.AppendCertsFromPEM(authority)
	}
	pair, err := tls.LoadX509KeyPair(filepath.Join(at.certs, "cert.pem"), filepath.Join(at.certs, "key.pem"))
	if err == nil {
		config.Certificates = []tls.Certificate{pair}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	return config, nil
}
