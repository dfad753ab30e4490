package entra

import (
	"context"
	"errors"
	"net/url"
	"strings"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
)

// client is the application that asks for a token.
type client struct {
	id string
	// principal is zero for one of Microsoft's own tools.
	principal directory.Principal
	// authenticated is set once it has proved itself with a secret or an assertion.
	authenticated bool
}

// isMicrosoftClient reports whether the id is that of a tool that can sign users in to any tenant.
func isMicrosoftClient(clientID string) bool {
	switch clientID {
	case "04b07795-8ddb-461a-bbee-02f9e1bf7b46", // az, and the SDKs' default
		"1950a258-227b-4e31-a9cf-717495945fc2", // Azure PowerShell
		"aebc6443-996d-45c2-90f0-388ff96faa56", // Visual Studio Code
		"872cd9fa-d31f-45e0-9eab-6e460a02d1f1": // Visual Studio
		return true
	}
	return false
}

func (s *Server) findClient(ctx context.Context, clientID string) (client, error) {
	if clientID == "" {
		return client{}, missingParameter("client_id")
	}
	if clientID = strings.ToLower(clientID); isMicrosoftClient(clientID) {
		return client{id: clientID}, nil
	}
	p, err := s.directory.FindPrincipal(ctx, directory.ByClientID, clientID)
	if !errors.Is(err, directory.ErrNoPrincipal) {
		return client{id: clientID, principal: p}, err
	}
	switch _, err := s.directory.Application(ctx, clientID); {
	case errors.Is(err, directory.ErrNoApplication):
		return client{}, unknownApplication(clientID)
	case err != nil:
		return client{}, err
	}
	return client{}, invalidClient(7000229, "The client application %s is missing service principal in the tenant %s.", clientID, directory.DefaultTenantID).
		fixedBy("az ad sp create --id " + clientID)
}

// identifyClient finds the client of a token request, and verifies whatever credential it sent.
func (s *Server) identifyClient(r *request) (client, error) {
	clientID, secret, assertion := r.form.Get("client_id"), r.form.Get("client_secret"), r.form.Get("client_assertion")
	if user, password, ok := r.BasicAuth(); ok && secret == "" && assertion == "" {
		// RFC 6749, section 2.3.1: both are form-encoded first.
		var userErr, passwordErr error
		clientID, userErr = url.QueryUnescape(user)
		secret, passwordErr = url.QueryUnescape(password)
		if userErr != nil || passwordErr != nil {
			return client{}, malformedRequest("Basic credentials must be form-encoded")
		}
	}
	c, err := s.findClient(r.Context(), clientID)
	if err != nil || (secret == "" && assertion == "") {
		return c, err
	}
	journal.From(r.Context()).Caller = c.principal.Name
	switch {
	case isMicrosoftClient(c.id):
		err = invalidClient(700025, "Client is public so neither 'client_assertion' nor 'client_secret' should be presented.")
	case assertion != "":
		err = s.checkAssertion(r, c.principal, assertion)
	default:
		err = s.checkClientSecret(r.Context(), c.id, secret)
	}
	c.authenticated = err == nil
	return c, err
}

func (s *Server) checkClientSecret(ctx context.Context, clientID, secret string) error {
	switch err := s.directory.CheckSecret(ctx, clientID, secret); {
	case errors.Is(err, directory.ErrWrongSecret):
		return invalidClient(7000215, "Invalid client secret provided. Ensure the secret being sent in the request is the client secret value, "+
			"not the client secret ID, for a secret added to app '%s'.", clientID).fixedBy(directory.ResetSecretCommand(clientID))
	case errors.Is(err, directory.ErrExpiredSecret):
		return invalidClient(7000222, "The provided client secret keys for app '%s' are expired.", clientID).fixedBy(directory.ResetSecretCommand(clientID))
	default:
		return err
	}
}

func isAzureURL(text string) bool {
	parsed, err := url.Parse(text)
	return err == nil && hosts.IsAzure(parsed.Host)
}
