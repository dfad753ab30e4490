package entra

import (
	"net/http"
	"net/url"
	"path"
	"strings"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/wire"
)

type openIDConfiguration struct {
	Issuer                      string   `json:"issuer"`
	AuthorizationEndpoint       string   `json:"authorization_endpoint"`
	TokenEndpoint               string   `json:"token_endpoint"`
	DeviceAuthorizationEndpoint string   `json:"device_authorization_endpoint"`
	JWKSURI                     string   `json:"jwks_uri"`
	ClientAuthentication        []string `json:"token_endpoint_auth_methods_supported"`
	ResponseTypes               []string `json:"response_types_supported"`
	ResponseModes               []string `json:"response_modes_supported"`
	SubjectTypes                []string `json:"subject_types_supported"`
	SigningAlgorithms           []string `json:"id_token_signing_alg_values_supported"`
	Scopes                      []string `json:"scopes_supported"`
}

func (s *Server) discover(w http.ResponseWriter, r *request) error {
	origin := wire.Origin(r.Request)
	return wire.WriteJSON(w, http.StatusOK, openIDConfiguration{
		Issuer:                      r.issuer(),
		AuthorizationEndpoint:       s.browserOrigin(r) + r.endpoint("oauth2", "authorize"),
		TokenEndpoint:               origin + r.endpoint("oauth2", "token"),
		DeviceAuthorizationEndpoint: origin + r.endpoint("oauth2", "devicecode"),
		JWKSURI:                     origin + r.endpoint("discovery", "keys"),
		ClientAuthentication:        []string{"client_secret_post", "private_key_jwt", "client_secret_basic"},
		ResponseTypes:               []string{"code"},
		ResponseModes:               []string{"query", "fragment", "form_post"},
		SubjectTypes:                []string{"public"},
		SigningAlgorithms:           []string{"RS256"},
		Scopes:                      openIDScopes,
	})
}

func (s *Server) keys(w http.ResponseWriter, r *request) error {
	set, err := s.tokens.KeySet(r.Context())
	if err != nil {
		return err
	}
	return wire.WriteJSON(w, http.StatusOK, set)
}

type instanceDiscovery struct {
	TenantDiscoveryEndpoint string             `json:"tenant_discovery_endpoint"`
	APIVersion              string             `json:"api-version"`
	Metadata                []instanceMetadata `json:"metadata"`
}

type instanceMetadata struct {
	PreferredNetwork string   `json:"preferred_network"`
	PreferredCache   string   `json:"preferred_cache"`
	Aliases          []string `json:"aliases"`
}

// discoverInstance tells MSAL whether it may trust an authority's host.
func (s *Server) discoverInstance(w http.ResponseWriter, r *request) error {
	query := r.URL.Query()
	if err := require(query, "authorization_endpoint"); err != nil {
		return err
	}
	asked, err := url.Parse(query.Get("authorization_endpoint"))
	if err != nil || (!r.isOwnHost(asked.Host) && !hosts.IsLoopback(asked.Host)) {
		return unknownInstance()
	}
	authority, rest, _ := strings.Cut(strings.TrimPrefix(asked.Path, "/"), "/")
	if strings.Contains(rest, "v2.0/") {
		authority += "/v2.0"
	}
	return wire.WriteJSON(w, http.StatusOK, instanceDiscovery{
		TenantDiscoveryEndpoint: "https://" + asked.Host + "/" + authority + "/.well-known/openid-configuration",
		APIVersion:              "1.1",
		Metadata:                []instanceMetadata{{PreferredNetwork: asked.Host, PreferredCache: asked.Host, Aliases: []string{asked.Host}}},
	})
}

func (r *request) isOwnHost(host string) bool {
	return hosts.IsAzureControlPlane(host) || hosts.Bare(host) == hosts.Bare(r.Host)
}

type userRealm struct {
	Version           string `json:"ver"`
	AccountType       string `json:"account_type"`
	DomainName        string `json:"domain_name"`
	CloudInstanceName string `json:"cloud_instance_name"`
	CloudAudienceURN  string `json:"cloud_audience_urn"`
}

// userRealm tells MSAL that passwords go to the token endpoint, where an unknown user is refused.
func (s *Server) userRealm(w http.ResponseWriter, r *request) error {
	_, domain, _ := strings.Cut(path.Base(r.URL.Path), "@")
	if domain == "" {
		domain = directory.DefaultTenantDomain
	}
	return wire.WriteJSON(w, http.StatusOK, userRealm{
		Version: "1.0", AccountType: "Managed", DomainName: domain,
		CloudInstanceName: "microsoftonline.com", CloudAudienceURN: "urn:federation:MicrosoftOnline",
	})
}
