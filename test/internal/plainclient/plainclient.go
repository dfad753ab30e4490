// Package plainclient speaks the registry protocol with no retries and no requests of its own,
// for tests that must know just what a server acknowledged, and for benchmarks that must load every server alike.
package plainclient

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"

	"github.com/opencontainers/go-digest"
	"github.com/opencontainers/image-spec/specs-go"
	oci "github.com/opencontainers/image-spec/specs-go/v1"
)

// Client is a client of one repository.
type Client struct {
	HTTP *http.Client
	// Host is the registry's, with its port.
	Host, Repository string
	// Token is sent as a bearer token, unless it is empty.
	Token string
}

// StatusError is an answer with another status than the protocol's for success.
type StatusError struct {
	Status  int
	Request string
	Body    string
}

func (e *StatusError) Error() string { return fmt.Sprintf("%s: %d %s", e.Request, e.Status, e.Body) }

// SignIn gets a token for everything that the user may do in the repository.
func (c *Client) SignIn(user, password string) error {
	form := url.Values{
		"grant_type": {"password"}, "username": {user}, "password": {password},
		"service": {c.Host}, "scope": {"repository:" + c.Repository + ":*"},
	}
	var answer bytes.Buffer
	if _, err := c.Do(http.MethodPost, "/oauth2/token", strings.NewReader(form.Encode()), &answer, http.StatusOK); err != nil {
		return err
	}
	var token struct {
		AccessToken string `json:"access_token"`
	}
	err := json.Unmarshal(answer.Bytes(), &token)
	c.Token = token.AccessToken
	return err
}

// Do sends a request and copies the answer's body to sink. A target that is no URL or absolute path lies below the repository.
func (c *Client) Do(method, target string, body io.Reader, sink io.Writer, want int) (http.Header, error) {
	contentType := "application/octet-stream"
	switch {
	case strings.HasPrefix(target, "/oauth2/"):
		contentType = "application/x-www-form-urlencoded"
	case strings.HasPrefix(target, "manifests/"):
		contentType = oci.MediaTypeImageManifest
	}
	if strings.HasPrefix(target, "/") {
		target = "https://" + c.Host + target
	} else if !strings.HasPrefix(target, "https://") {
		target = "https://" + c.Host + "/v2/" + c.Repository + "/" + target
	}
	request, err := http.NewRequest(method, target, body)
	if err != nil {
		return nil, err
	}
	request.Header.Set("Accept", oci.MediaTypeImageManifest)
	if body != nil {
		request.Header.Set("Content-Type", contentType)
	}
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	response, err := c.HTTP.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	if response.StatusCode != want {
		text, _ := io.ReadAll(io.LimitReader(response.Body, 1000))
		return nil, &StatusError{response.StatusCode, method + " " + request.URL.Path, string(text)}
	}
	_, err = io.Copy(sink, response.Body)
	return response.Header, err
}

// Get returns the body of a manifest, blob or list.
func (c *Client) Get(target string) ([]byte, error) {
	var body bytes.Buffer
	_, err := c.Do(http.MethodGet, target, nil, &body, http.StatusOK)
	return body.Bytes(), err
}

// PushBlob uploads as Docker does: POST, one PATCH, PUT.
func (c *Client) PushBlob(d digest.Digest, data io.Reader) error {
	header, err := c.Do(http.MethodPost, "blobs/uploads/", nil, io.Discard, http.StatusAccepted)
	if err == nil {
		header, err = c.Do(http.MethodPatch, header.Get("Location"), data, io.Discard, http.StatusAccepted)
	}
	if err == nil {
		_, err = c.Do(http.MethodPut, header.Get("Location")+"&digest="+d.String(), nil, io.Discard, http.StatusCreated)
	}
	return err
}

// Image is a config, one layer and their manifest.
type Image struct {
	Blobs    [][]byte
	Manifest []byte
}

// NewImage returns an image of which no part has been seen before.
func NewImage(layerSize int) Image {
	config, layer := []byte(`{"architecture":"amd64","os":"linux","author":"`+rand.Text()+`"}`), make([]byte, layerSize)
	_, _ = rand.Read(layer)
	manifest, _ := json.Marshal(oci.Manifest{
		Versioned: specs.Versioned{SchemaVersion: 2}, MediaType: oci.MediaTypeImageManifest,
		Config: oci.Descriptor{MediaType: oci.MediaTypeImageConfig, Digest: digest.FromBytes(config), Size: int64(len(config))},
		Layers: []oci.Descriptor{{MediaType: oci.MediaTypeImageLayer, Digest: digest.FromBytes(layer), Size: int64(len(layer))}},
	})
	return Image{Blobs: [][]byte{config, layer}, Manifest: manifest}
}

// Push uploads an image's blobs, and then tags it.
func (c *Client) Push(image Image, tag string) error {
	for _, blob := range image.Blobs {
		if err := c.PushBlob(digest.FromBytes(blob), bytes.NewReader(blob)); err != nil {
			return err
		}
	}
	return c.Tag(image, tag)
}

// Tag puts the manifest of an image whose blobs are there.
func (c *Client) Tag(image Image, tag string) error {
	_, err := c.Do(http.MethodPut, "manifests/"+tag, bytes.NewReader(image.Manifest), io.Discard, http.StatusCreated)
	return err
}

// Pull downloads an image, checks each blob against its digest, and returns the manifest's digest.
func (c *Client) Pull(reference string) (digest.Digest, error) {
	body, err := c.Get("manifests/" + reference)
	if err != nil {
		return "", err
	}
	var manifest oci.Manifest
	if err := json.Unmarshal(body, &manifest); err != nil {
		return "", err
	}
	for _, blob := range append(manifest.Layers, manifest.Config) {
		data, err := c.Get("blobs/" + blob.Digest.String())
		if err != nil {
			return "", fmt.Errorf("%s has lost a blob: %s", reference, err.Error())
		}
		if digest.FromBytes(data) != blob.Digest {
			return "", fmt.Errorf("blob %s came back as %d other bytes", blob.Digest, len(data))
		}
	}
	return digest.FromBytes(body), nil
}
