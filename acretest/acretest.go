// Package acretest runs Azure Container Registry inside a Go test.
//
//	emu := acretest.Start(t, acretest.WithRegistries(acretest.Registry{Name: "demo12"}))
//	factory, err := armcontainerregistry.NewClientFactory(emu.SubscriptionID(), emu.Credential(), emu.ARMOptions())
//	client, err := azcontainerregistry.NewClient("https://"+emu.LoginServer("demo12"), emu.Credential(),
//		&azcontainerregistry.ClientOptions{ClientOptions: emu.ClientOptions()})
//
// Each emulator has both planes in this process, on free loopback ports, with data of its own.
// It changes no environment variable, trust store or hosts file, so any number can run in parallel tests.
package acretest

import (
	"context"
	"crypto/rand"
	"crypto/rsa"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"sync"
	"testing"

	"github.com/acre-emulator/acre/internal/app/emulator"
	"github.com/acre-emulator/acre/internal/base/hosts"
)

// signingKey is made once, because that takes longer than all the rest of a start.
// Emulators still refuse each other's tokens: each gives the key an id of its own.
var signingKey = sync.OnceValues(func() (*rsa.PrivateKey, error) { return rsa.GenerateKey(rand.Reader, 2048) })

// Emulator is a running emulator. Its methods are safe for concurrent use.
type Emulator struct {
	whole  *emulator.Whole
	names  hosts.Names
	client *http.Client
	close  func() error
}

// Start returns an emulator that is ready, and that stops when the test ends. If it cannot start, the test fails.
func Start(t testing.TB, options ...Option) *Emulator {
	t.Helper()
	emu, err := New(t.Context(), options...)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := emu.Close(); err != nil {
			t.Error(err)
		}
	})
	return emu
}

// New is [Start] for TestMain and examples. The caller must call [Emulator.Close]; ctx governs only the start.
func New(ctx context.Context, options ...Option) (*Emulator, error) {
	chosen := settings{config: emulator.Config{Settings: emulator.Local(), Logger: slog.New(slog.DiscardHandler), NewKey: signingKey}}
	for _, option := range options {
		option(&chosen)
	}
	dir, err := os.MkdirTemp("", "acretest-")
	if err != nil {
		return nil, fmt.Errorf("acretest: %w", err)
	}
	whole, err := emulator.Start(ctx, chosen.config, dir)
	if err != nil {
		return nil, fmt.Errorf("acretest: %w", errors.Join(err, os.RemoveAll(dir)))
	}
	routes := whole.ControlPlane.Routes
	names := routes.Names
	if routes.AzureNames = chosen.azureNames; chosen.azureNames {
		names = hosts.Azure
	}
	transport := routes.Transport(whole.Certs.LocalCA(), whole.Certs.AzureCA())
	emu := &Emulator{whole: whole, names: names, client: &http.Client{Transport: transport}, close: sync.OnceValue(func() error {
		transport.CloseIdleConnections()
		return errors.Join(whole.Close(), os.RemoveAll(dir))
	})}
	for _, prepare := range chosen.preparations {
		if err := prepare(ctx, emu); err != nil {
			return nil, fmt.Errorf("acretest: %w", errors.Join(err, emu.Close()))
		}
	}
	return emu, nil
}

// Close stops the emulator and removes its data. Calling it again does nothing.
func (e *Emulator) Close() error { return e.close() }
