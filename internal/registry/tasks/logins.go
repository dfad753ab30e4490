package tasks

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/registry/tasks/runner"
	"github.com/acre-emulator/acre/internal/store/resources"
	"github.com/acre-emulator/acre/internal/store/runpass"
)

// tokenUser is the user name that goes with a token as the password.
const tokenUser = guid.Zero

// access is who one run is to registries and to Key Vault.
type access struct {
	*Service
	order
	run *Run
	// home is the run's own registry.
	home *resources.Registry
}

func (e *Environment) sourceLogin() SourceLogin {
	if e.Credentials == nil || e.Credentials.Source == nil {
		return SourceLogin{}
	}
	return *e.Credentials.Source
}

func (e *Environment) customLogins() map[string]*CustomLogin {
	if e.Credentials == nil {
		return nil
	}
	return e.Credentials.Custom
}

// label returns the DNS label in an emulated registry's host. Other local servers may share the domain, on ports of their own.
func (s *Service) label(host string) (label string, emulated bool) {
	label, emulated = s.config.Names.Label(host)
	_, port, err := net.SplitHostPort(host)
	return label, emulated && (err != nil || port == "443" || port == strconv.Itoa(s.config.Names.Port))
}

// registryAt returns nil for a host that is no emulated registry's.
func (s *Service) registryAt(ctx context.Context, host string) (*resources.Registry, error) {
	label, emulated := s.label(host)
	if !emulated {
		return nil, nil
	}
	registry, err := s.config.Resources.RegistryByLabel(ctx, label)
	if errors.Is(err, resources.ErrNotFound) {
		return nil, nil
	}
	return registry, err
}

// Emulates reports whether host is the emulator's. Every local name is, but an azurecr.io name only while the registry exists.
func (s *Service) Emulates(ctx context.Context, host string) (bool, error) {
	if _, emulated := s.label(host); !emulated || !hosts.IsAzure(host) {
		return emulated, nil
	}
	registry, err := s.registryAt(ctx, host)
	return registry != nil, err
}

// LoginServer returns host as the caller is to see it: an emulated registry has two names.
func (s *Service) LoginServer(ctx context.Context, host string) string {
	if label, emulated := s.label(host); emulated {
		return s.config.Names.For(ctx).LoginServer(label)
	}
	return host
}

// hosts returns the registries that the run logs in to before its first step.
func (a *access) hosts(loginServer string) []string {
	custom := slices.Sorted(maps.Keys(a.Environment.customLogins()))
	if a.Environment.sourceLogin().Mode == "None" || a.customLogin(loginServer) != nil {
		return custom
	}
	return append([]string{loginServer}, custom...)
}

func (a *access) customLogin(host string) *CustomLogin {
	label, emulated := a.label(host)
	logins := a.Environment.customLogins()
	for _, name := range slices.Sorted(maps.Keys(logins)) {
		if other, alike := a.label(name); strings.EqualFold(name, host) || emulated && alike && other == label {
			return logins[name]
		}
	}
	return nil
}

// principal returns the object id of one of the run's identities.
func (a *access) principal(name string) (string, error) {
	switch {
	case strings.EqualFold(name, CallerIdentity) && a.Caller != "":
		return a.Caller, nil
	case strings.EqualFold(name, SystemIdentity) && a.Identity.PrincipalID != "":
		return a.Identity.PrincipalID, nil
	}
	for _, assigned := range a.Identity.UserAssigned {
		if strings.EqualFold(name, assigned.ClientID) {
			return assigned.PrincipalID, nil
		}
	}
	return "", fmt.Errorf("the run does not have the identity %.100s: give it to the task with az acr task identity assign", name)
}

// pass returns what the run is to an emulated registry, which it knows as host.
func (a *access) pass(ctx context.Context, registry *resources.Registry, host string) (pass runpass.Pass, err error) {
	pass = runpass.Pass{Job: a.run.UID, Run: "run " + a.run.Name + " of " + a.home.Name, Registry: registry.UID, Subnet: a.Subnet}
	var identity string
	switch source, custom := a.Environment.sourceLogin(), a.customLogin(host); {
	case custom != nil && !custom.hasPassword():
		identity = custom.Identity
	case custom == nil && registry.UID == a.home.UID && source.Mode != "None":
		identity, pass.DefaultLogin = source.Identity, source.Identity == ""
	}
	if identity != "" {
		pass.SystemIdentity = strings.EqualFold(identity, SystemIdentity)
		if pass.Principal, err = a.principal(identity); err != nil {
			return pass, err
		}
	}
	pass.PrivateLink, err = a.hasPrivateLink(ctx, registry)
	return pass, err
}

func (c *CustomLogin) hasPassword() bool { return c.UserName != nil && c.Password != nil }

// login implements [runner.Job.Login].
func (a *access) login(ctx context.Context, host string) (login runner.Login, err error) {
	custom := a.customLogin(host)
	if custom != nil && custom.hasPassword() {
		if login.Username, err = a.reveal(ctx, custom.UserName, custom.Identity); err == nil {
			login.Password, err = a.reveal(ctx, custom.Password, custom.Identity)
		}
		return login, err
	}
	registry, err := a.registryAt(ctx, host)
	switch {
	case err != nil:
		return login, err
	case registry == nil && custom != nil:
		return login, fmt.Errorf("an identity can log in only to an emulated registry, and there is none at %s", host)
	case registry == nil:
		return login, nil
	}
	pass, err := a.pass(ctx, registry, host)
	if err != nil || !pass.HasLogin() {
		return login, err
	}
	password, err := pass.Sign(ctx, a.db)
	return runner.Login{Username: tokenUser, Password: password}, err
}

func (a *access) reveal(ctx context.Context, secret *Secret, identity string) (string, error) {
	if secret.Type != VaultSecret {
		return secret.Value, nil
	}
	return a.secret(ctx, secret.Value, identity)
}

// secret implements [runner.Job.Secret].
func (a *access) secret(ctx context.Context, url, identity string) (string, error) {
	if identity == "" {
		identity = SystemIdentity
	}
	objectID, err := a.principal(identity)
	if err != nil {
		return "", err
	}
	return a.config.Secret(ctx, objectID, url)
}

type accessKey struct{}

// Transport returns the transport for runs. It sends their requests to emulated registries through
// inward, each with its run's pass, and all others through outward.
func (s *Service) Transport(inward, outward http.RoundTripper) http.RoundTripper {
	return transport{s, inward, outward}
}

type transport struct {
	service         *Service
	inward, outward http.RoundTripper
}

func (t transport) RoundTrip(r *http.Request) (*http.Response, error) {
	if _, emulated := t.service.label(r.URL.Host); !emulated {
		if hosts.IsAzure(r.URL.Host) {
			return failRequest(r, fmt.Errorf("%s is one of Azure's own hosts, which a run may not call", r.URL.Host))
		}
		return t.outward.RoundTrip(r)
	}
	a, ok := r.Context().Value(accessKey{}).(*access)
	if !ok {
		return failRequest(r, errors.New("the request does not have the context of a run"))
	}
	signed, err := a.signedPass(r.Context(), r.URL.Host)
	if err != nil {
		return failRequest(r, err)
	}
	r = r.Clone(r.Context())
	r.Header.Set(runpass.Header, signed)
	return t.inward.RoundTrip(r)
}

// signedPass returns nothing for a registry that does not exist, which the data plane then says.
func (a *access) signedPass(ctx context.Context, host string) (string, error) {
	registry, err := a.registryAt(ctx, host)
	if registry == nil {
		return "", err
	}
	pass, err := a.pass(ctx, registry, host)
	if err != nil {
		return "", err
	}
	return pass.Sign(ctx, a.db)
}

func failRequest(r *http.Request, err error) (*http.Response, error) {
	if r.Body != nil {
		_ = r.Body.Close()
	}
	return nil, err
}
