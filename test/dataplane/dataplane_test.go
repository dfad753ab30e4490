// Package dataplane_test drives the registry with the clients that people use.
package dataplane_test

import (
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"github.com/google/go-containerregistry/pkg/authn"
	"github.com/google/go-containerregistry/pkg/name"
	v1 "github.com/google/go-containerregistry/pkg/v1"
	"github.com/google/go-containerregistry/pkg/v1/random"
	"github.com/google/go-containerregistry/pkg/v1/remote"

	"github.com/acre-emulator/acre/test/internal/rig"
)

// must returns the result of a call that has to succeed.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func newImage() v1.Image { return must(random.Image(256, 2)) }

func digestOf(manifest interface{ Digest() (v1.Hash, error) }) string {
	return must(manifest.Digest()).String()
}

// registry is demo12 on a machine whose programs trust acre's CA.
type registry struct {
	rig.Registry
	t    *testing.T
	acre *rig.Instance
}

func newRegistry(t *testing.T, m *rig.Machine) registry {
	acre := m.Instance()
	m.Env = append(m.Env, "SSL_CERT_FILE="+acre.CAFile)
	return registry{acre.CreateRegistry("demo12", "Premium"), t, acre}
}

func (r registry) options() []remote.Option {
	return []remote.Option{remote.WithTransport(r.acre.HTTP.Transport), remote.WithAuth(&authn.Basic{Username: r.Name, Password: r.Password})}
}

// push stores an image under each reference, such as app:1, and returns its digest.
func (r registry) push(image v1.Image, references ...string) string {
	r.t.Helper()
	for _, reference := range references {
		if err := remote.Write(must(name.ParseReference(r.LoginServer+"/"+reference)), image, r.options()...); err != nil {
			r.t.Fatal(err)
		}
	}
	return digestOf(image)
}

func (r registry) get(reference string) *remote.Descriptor {
	return must(remote.Get(must(name.ParseReference(r.LoginServer+"/"+reference)), r.options()...))
}

func (r registry) configure(properties string) {
	r.acre.ARM("PATCH", r.Path+"?api-version=2023-07-01", `{"properties":`+properties+`}`)
}
