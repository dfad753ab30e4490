// Package outbound_test tries webhooks, imports, cache rules and image files with real programs on both sides.
package outbound_test

import (
	"net"
	"strings"
	"testing"

	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/empty"
	"github.com/google/go-containerregistry/pkg/v1/mutate"
	"github.com/google/go-containerregistry/pkg/v1/random"
	"github.com/google/go-containerregistry/pkg/v1/remote"
	"github.com/google/go-containerregistry/pkg/v1/types"
	"github.com/google/go-containerregistry/pkg/v1/validate"
	"golang.org/x/crypto/bcrypt"

	"github.com/acre-emulator/acre/test/internal/rig"
)

const apiVersion = "?api-version=2025-11-01"

// must is for steps that are not under test.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type artifact interface {
	remote.Taggable
	Digest() (v1.Hash, error)
}

func digestOf(a artifact) string { return must(a.Digest()).String() }

func newImage() v1.Image { return must(random.Image(1024, 2)) }

// on returns the image for Linux on an architecture.
func on(architecture string, image v1.Image) v1.Image {
	config := must(image.ConfigFile()).DeepCopy()
	config.OS, config.Architecture = "linux", architecture
	return must(mutate.ConfigFile(image, config))
}

// newIndex returns a Docker manifest list.
func newIndex(images ...v1.Image) v1.ImageIndex {
	index := mutate.IndexMediaType(empty.Index, types.DockerManifestList)
	for _, image := range images {
		index = mutate.AppendManifests(index, mutate.IndexAddendum{Add: image, Descriptor: v1.Descriptor{Platform: must(image.ConfigFile()).Platform()}})
	}
	return index
}

func twoPlatforms() v1.ImageIndex { return newIndex(on("amd64", newImage()), on("arm64", newImage())) }

// client is go-containerregistry, signed in to one registry.
type client struct {
	t       *testing.T
	host    string
	options []remote.Option
}

// newRegistry creates a Premium registry, and signs in to it as its admin.
func newRegistry(t *testing.T, acre *rig.Instance, registryName string) (rig.Registry, client) {
	registry := acre.CreateRegistry(registryName, "Premium")
	return registry, client{t, registry.LoginServer, []remote.Option{
		remote.WithTransport(acre.HTTP.Transport), remote.WithAuth(&authn.Basic{Username: registry.Name, Password: registry.Password}),
		remote.WithRetryStatusCodes(),
	}}
}

// startDistribution runs the distribution registry over plain HTTP. With a password, it lets in only the user "me".
func startDistribution(t *testing.T, m *rig.Machine, port, password string) (client, *rig.Process) {
	host := "127.0.0.1:" + port
	config := "version: 0.1\nlog: {level: error, accesslog: {disabled: true}}\nstorage: {inmemory: {}}\nhttp: {addr: '" + host + "'}\n"
	if password != "" {
		users := m.WriteFile("htpasswd", "me:"+string(must(bcrypt.GenerateFromPassword([]byte(password), bcrypt.MinCost))))
		config += "auth: {htpasswd: {realm: test, path: '" + users + "'}}\n"
	}
	command := m.Command("registry", "serve", m.WriteFile("registry-"+port+".yml", config))
	command.Env = append(command.Env, "OTEL_TRACES_EXPORTER=none")
	process := m.Background(command)
	awaitListener(t, host)
	return client{t, host, []remote.Option{remote.WithAuth(&authn.Basic{Username: "me", Password: password})}}, process
}

func awaitListener(t *testing.T, address string) {
	t.Helper()
	rig.Eventually(t, address+" listens", func() bool {
		connection, err := net.Dial("tcp", address)
		return err == nil && connection.Close() == nil
	})
}

func (c client) ref(image string) name.Reference {
	return must(name.ParseReference(c.host + "/" + image))
}

func (c client) push(image string, a artifact) {
	c.t.Helper()
	if err := remote.Push(c.ref(image), a, c.options...); err != nil {
		c.t.Fatal(err)
	}
}

// has checks an image's digest, and pulls and verifies all of it.
func (c client) has(image string, want artifact) {
	c.t.Helper()
	got, err := remote.Get(c.ref(image), c.options...)
	switch {
	case err != nil:
	case got.Digest.String() != digestOf(want):
		c.t.Errorf("%s is %s, want %s", image, got.Digest, digestOf(want))
	case got.MediaType.IsIndex():
		err = validate.Index(must(got.ImageIndex()))
	default:
		err = validate.Image(must(got.Image()))
	}
	if err != nil {
		c.t.Errorf("pull %s: %v", image, err)
	}
}

func (c client) lacks(image, want string) {
	c.t.Helper()
	if _, err := remote.Get(c.ref(image), c.options...); err == nil || !strings.Contains(err.Error(), want) {
		c.t.Errorf("pull %s: got %v, want %q", image, err, want)
	}
}
