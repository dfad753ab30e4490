package shared_test

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
	"github.com/google/go-containerregistry/pkg/v1/random"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/validate"

	"github.com/acre-emulator/acre/test/internal/rig"
)

const uploadsPath = "/v2/app/blobs/uploads/"

// alternating is the least kind of load balancer: no two requests in a row go to the same replica.
type alternating struct {
	replicas []http.RoundTripper
	turn     atomic.Int64
}

func (a *alternating) RoundTrip(r *http.Request) (*http.Response, error) {
	return a.replicas[a.turn.Add(1)%int64(len(a.replicas))].RoundTrip(r)
}

// client is a registry's admin.
type client struct {
	t testing.TB
	rig.Registry
	transport http.RoundTripper
	// token takes the place of the password if it is set.
	token string
}

// client returns one that alternates between the data planes given.
func (f *farm) client(t testing.TB, registry rig.Registry, dataPlanes ...int) client {
	balancer := new(alternating)
	for _, i := range dataPlanes {
		balancer.replicas = append(balancer.replicas, f.transportTo(i))
	}
	return client{t: t, Registry: registry, transport: balancer}
}

type answer struct {
	status int
	http.Header
	body []byte
}

// try sends a request. The headers are names and values in turn.
func (c client) try(method, path string, body io.Reader, headers ...string) (answer, error) {
	request, err := http.NewRequestWithContext(c.t.Context(), method, "https://"+c.LoginServer+path, body)
	if err != nil {
		return answer{}, err
	}
	if request.SetBasicAuth(c.Name, c.Password); c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := (&http.Client{Transport: c.transport}).Do(request)
	if err != nil {
		return answer{}, err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return answer{response.StatusCode, response.Header, text}, err
}

// want is try for a request that has to be answered with that status.
func (c client) want(status int, method, path string, body []byte, headers ...string) answer {
	c.t.Helper()
	got, err := c.try(method, path, bytes.NewReader(body), headers...)
	if err != nil || got.status != status {
		c.t.Fatalf("%s %s: %d %.200s, %v; want %d", method, path, got.status, got.body, err, status)
	}
	return got
}

// signedIn returns the client with an access token for the repository "app".
func (c client) signedIn() client {
	c.t.Helper()
	got := c.want(http.StatusOK, http.MethodGet, "/oauth2/token?scope=repository:app:pull,push&service="+c.LoginServer, nil)
	c.token = rig.Decode[struct {
		AccessToken string `json:"access_token"`
	}](c.t, string(got.body)).AccessToken
	return c
}

// beginUpload returns the path of a new upload to the repository "app".
func (c client) beginUpload() string {
	c.t.Helper()
	return uploadsPath + c.want(http.StatusAccepted, http.MethodPost, uploadsPath, nil).Get("Docker-Upload-Uuid")
}

func randomBlob(size int) (blob []byte, digest string) {
	blob = make([]byte, size)
	rand.Read(blob)
	return blob, fmt.Sprintf("sha256:%x", sha256.Sum256(blob))
}

func (c client) options() []remote.Option {
	return []remote.Option{
		remote.WithTransport(c.transport), remote.WithAuth(&authn.Basic{Username: c.Name, Password: c.Password}), remote.WithContext(c.t.Context()),
		remote.WithRetryBackoff(remote.Backoff{Duration: 20 * time.Millisecond, Factor: 2, Steps: 3}),
	}
}

// push sends a new image as crane would, and returns its digest.
func (c client) push(tag string) (digest string, err error) {
	image, imageErr := random.Image(8<<10, 2)
	reference, nameErr := name.NewTag(c.LoginServer + "/app:" + tag)
	if err := errors.Join(imageErr, nameErr); err != nil {
		return "", err
	}
	hash, err := image.Digest()
	return hash.String(), errors.Join(err, remote.Write(reference, image, c.options()...))
}

// wantImage pulls a tag, and checks every byte against the digest.
func (c client) wantImage(tag, digest string) {
	c.t.Helper()
	reference, err := name.NewTag(c.LoginServer + "/app:" + tag)
	if err != nil {
		c.t.Fatal(err)
	}
	image, err := remote.Image(reference, c.options()...)
	if err != nil {
		c.t.Fatalf("pull %s: %v", tag, err)
	}
	got, err := image.Digest()
	if err := errors.Join(err, validate.Image(image)); err != nil || got.String() != digest {
		c.t.Errorf("%s is %s, want %s: %v", tag, got, digest, err)
	}
}
