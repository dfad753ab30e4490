package images

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"mime"
	"net/http"
	"net/url"
	"strings"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
	"github.com/google/go-containerregistry/pkg/v1/remote/transport"
	"github.com/opencontainers/go-digest"
	oci "github.com/opencontainers/image-spec/specs-go/v1"

	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/mediatype"
	"github.com/acre-emulator/acre/internal/registry/content"
)

var manifestTypes = []string{oci.MediaTypeImageManifest, oci.MediaTypeImageIndex, mediatype.DockerManifest, mediatype.DockerManifestList}

// Login is a user name and password for a registry. The zero value is anonymous.
type Login struct{ Username, Password string }

func (l Login) authenticator() authn.Authenticator {
	switch {
	case l == Login{}:
		return authn.Anonymous
	case l.Username == "": // a password alone is a token, for which ACR has this user name
		l.Username = guid.Zero
	}
	return &authn.Basic{Username: l.Username, Password: l.Password}
}

// Address says where a [Remote] is and how to sign in to it.
type Address struct {
	// Host may have a port.
	Host, Repository string
	Login            Login
	// Push asks for the right to push as well as to pull.
	Push bool
}

// Remote is a repository of any OCI registry, as a [Source] and a [Target]. A refusal is a [*StatusError].
//
// go-containerregistry does the signing in. Its own requests are not used: they would read manifests
// of 100 MiB, and refuse the redirect to a private address that a registry on a company's network makes.
type Remote struct {
	client *http.Client
	base   url.URL
}

// StatusError is a registry's refusal.
type StatusError struct {
	Status int
	// Detail is the code and message that came with it, if any did.
	Detail string
	// missing is content's error for what a 404 was about.
	missing error
}

func (e *StatusError) Error() string {
	return strings.TrimSuffix(fmt.Sprintf("the registry answered %d %s: %s", e.Status, http.StatusText(e.Status), e.Detail), ": ")
}

func (e *StatusError) Unwrap() error { return e.missing }

// Connect signs in to a registry. Only one on loopback may speak plain HTTP.
// The login goes to the registry and to the token service that it names.
func Connect(ctx context.Context, base http.RoundTripper, address Address) (*Remote, error) {
	guard := tlsGuard{next: rewinding{base}, loopback: hosts.IsLoopback(address.Host)}
	var options []name.Option
	if guard.loopback {
		options, guard.next = append(options, name.Insecure), loopbackRealms{guard.next}
	}
	registry, err := name.NewRegistry(strings.ToLower(address.Host), options...)
	if err != nil {
		return nil, err
	}
	actions := transport.PullScope
	if address.Push {
		actions = transport.PushScope
	}
	scopes := []string{registry.Repo(address.Repository).Scope(actions)}
	signedIn, err := transport.NewWithContext(ctx, registry, address.Login.authenticator(), transport.NewUserAgent(guard, "acre"), scopes)
	if err != nil {
		return nil, displayable(err, nil)
	}
	// signedIn changes the scheme to the one that the registry turned out to speak.
	return &Remote{
		client: &http.Client{Transport: signedIn},
		base:   url.URL{Scheme: "https", Host: registry.RegistryStr(), Path: "/v2/" + address.Repository},
	}, nil
}

// tlsGuard refuses plain HTTP, unless both the registry and the request's own host are on loopback.
type tlsGuard struct {
	next     http.RoundTripper
	loopback bool
}

func (g tlsGuard) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.URL.Scheme == "https" || g.loopback && hosts.IsLoopback(r.URL.Host) {
		return g.next.RoundTrip(r)
	}
	if r.Body != nil {
		_ = r.Body.Close()
	}
	return nil, errors.New("only a registry on loopback may use plain HTTP")
}

// rewinding gives each request a fresh body where it can: after a challenge, go-containerregistry sends the spent one again.
type rewinding struct{ next http.RoundTripper }

func (t rewinding) RoundTrip(r *http.Request) (*http.Response, error) {
	if r.GetBody == nil {
		return t.next.RoundTrip(r)
	}
	body, err := r.GetBody()
	if err != nil {
		return nil, err
	}
	fresh := r.Clone(r.Context())
	fresh.Body = body
	return t.next.RoundTrip(fresh)
}

// Manifest implements [Source].
func (r *Remote) Manifest(ctx context.Context, reference string) (content.Manifest, error) {
	response, err := r.do(r.manifestRequest(ctx, http.MethodGet, reference), http.StatusOK, content.ErrManifestUnknown)
	if err != nil {
		return content.Manifest{}, err
	}
	defer response.Body.Close()
	var m content.Manifest
	// Static file servers make up a type. The body knows better.
	if sent, _, _ := mime.ParseMediaType(response.Header.Get("Content-Type")); content.IsManifestType(sent) {
		m.MediaType = sent
	}
	m.Body, err = readManifestBytes(response.Body)
	return m, err
}

// readManifestBytes stops one byte past the limit, which is enough for the parser to refuse it.
func readManifestBytes(data io.Reader) ([]byte, error) {
	return io.ReadAll(io.LimitReader(data, content.MaxManifestBytes+1))
}

// Head returns the digest that the registry gives for a tag, or "" if it gives none.
func (r *Remote) Head(ctx context.Context, reference string) (digest.Digest, error) {
	response, err := r.do(r.manifestRequest(ctx, http.MethodHead, reference), http.StatusOK, content.ErrManifestUnknown)
	if err != nil {
		return "", err
	}
	return digest.Digest(response.Header.Get("Docker-Content-Digest")), response.Body.Close()
}

// OpenBlob implements [Source].
func (r *Remote) OpenBlob(ctx context.Context, d digest.Digest) (io.ReadCloser, error) {
	response, err := r.do(r.request(ctx, http.MethodGet, "blobs", string(d)), http.StatusOK, content.ErrBlobUnknown)
	if err != nil {
		return nil, err
	}
	return response.Body, nil
}

// HasBlob implements [Target]. A refusal counts as a no: one to HEAD has no body to say why, and the upload's will.
func (r *Remote) HasBlob(ctx context.Context, d digest.Digest) (bool, error) {
	err := r.send(r.request(ctx, http.MethodHead, "blobs", string(d)), http.StatusOK)
	if _, refused := errors.AsType[*StatusError](err); refused {
		return false, nil
	}
	return err == nil, err
}

// PutBlob implements [Target]. It opens an upload first, so that any challenge meets a request that can be sent again.
func (r *Remote) PutBlob(ctx context.Context, blob oci.Descriptor, data io.Reader) error {
	opened, err := r.do(r.request(ctx, http.MethodPost, "blobs", "uploads/"), http.StatusAccepted, nil)
	if err != nil {
		return err
	}
	_ = opened.Body.Close()
	request := r.request(ctx, http.MethodPut)
	if request.URL, err = opened.Location(); err != nil {
		return err
	}
	query := request.URL.Query()
	query.Set("digest", string(blob.Digest))
	request.URL.RawQuery = query.Encode()
	request.Header.Set("Content-Type", "application/octet-stream")
	request.Body, request.ContentLength = io.NopCloser(data), blob.Size
	return r.send(request, http.StatusCreated)
}

// PutManifest implements [Target].
func (r *Remote) PutManifest(ctx context.Context, m content.Manifest, tag string) error {
	request := r.request(ctx, http.MethodPut, "manifests", cmp.Or(tag, string(m.Digest)))
	request.Header.Set("Content-Type", m.MediaType)
	request.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(bytes.NewReader(m.Body)), nil }
	request.Body, _ = request.GetBody()
	request.ContentLength = int64(len(m.Body))
	return r.send(request, http.StatusCreated)
}

func (r *Remote) request(ctx context.Context, method string, path ...string) *http.Request {
	return (&http.Request{Method: method, URL: r.base.JoinPath(path...), Header: http.Header{}}).WithContext(ctx)
}

func (r *Remote) manifestRequest(ctx context.Context, method, reference string) *http.Request {
	request := r.request(ctx, method, "manifests", reference)
	request.Header.Set("Accept", strings.Join(manifestTypes, ", "))
	return request
}

// do returns a response with the wanted status. A 404 becomes an error that wraps missing.
func (r *Remote) do(request *http.Request, want int, missing error) (*http.Response, error) {
	response, err := r.client.Do(request)
	if err != nil {
		return nil, displayable(err, nil)
	}
	if err := transport.CheckError(response, want); err != nil {
		_ = response.Body.Close()
		return nil, displayable(err, missing)
	}
	return response, nil
}

func (r *Remote) send(request *http.Request, want int) error {
	response, err := r.do(request, want, nil)
	if err != nil {
		return err
	}
	return response.Body.Close()
}

// displayable makes an error fit to show. It leaves out URLs, which may be signed, and
// any body that is not a registry's error, which may be anything that the host can reach.
func displayable(err, missing error) error {
	// This matters more than what the same port then said to plain HTTP.
	if untrusted, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return untrusted
	}
	if refusal, ok := errors.AsType[*transport.Error](err); ok {
		status := &StatusError{Status: refusal.StatusCode}
		if status.Status == http.StatusNotFound {
			status.missing = missing
		}
		if len(refusal.Errors) > 0 {
			status.Detail = fmt.Sprintf("%.64s %.500q", refusal.Errors[0].Code, refusal.Errors[0].Message)
		}
		return status
	}
	// Where both schemes were tried, this finds what was wrong with HTTPS.
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return failure.Err
	}
	return err
}
