package identity

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
)

const (
	defaultScopeSuffix = "/.default"
	maxScopeLength     = 2048
)

var openIDScopes = []string{"openid", "profile", "email", "offline_access"}

// target is what a client wants a token for.
type target struct {
	Resource string `json:"resource"`
	// Scopes are as the client spelt them. A request for a resource has none.
	Scopes []string `json:"scopes"`
}

// readTarget reads the scope parameter or, outside v2.0, the resource parameter.
// The resource is empty if the client named none.
func (r *entraRequest) readTarget(parameters url.Values) (target, error) {
	resource, scope := parameters.Get("resource"), parameters.Get("scope")
	switch {
	case len(resource)+len(scope) > maxScopeLength:
		return target{}, malformedRequest("the scope is too long")
	case r.v2 && resource != "":
		return target{}, oauthError("invalid_request", 901002, "The 'resource' request parameter is not supported.")
	case resource != "" || (!r.v2 && r.authority != adfsAuthority):
		return target{Resource: resource}, nil
	}
	t := target{Scopes: strings.Fields(scope)}
	for _, scope := range t.Scopes {
		if slices.Contains(openIDScopes, scope) {
			continue
		}
		resource := graphAudience // which a bare scope such as User.Read belongs to
		if end := strings.LastIndexByte(scope, '/'); end > 0 {
			resource = scope[:end]
		}
		if t.Resource != "" && t.Resource != resource {
			return t, oauthError("invalid_scope", 28000, "Provided value for the input parameter scope is not valid because it contains more than one resource.")
		}
		t.Resource = resource
	}
	return t, nil
}

// grant is the outcome of a sign-in.
type grant struct {
	principal Principal
	clientID  string
	target    target
	nonce     string
}

func (e *entra) token(w http.ResponseWriter, r *entraRequest) error {
	if err := require(r.form, "grant_type"); err != nil {
		return err
	}
	var redeem func(*entraRequest, client, target) (grant, error)
	switch grantType := r.form.Get("grant_type"); grantType {
	case "client_credentials":
		redeem = e.clientCredentials
	case "password":
		redeem = e.password
	case "refresh_token":
		redeem = e.refresh
	case "authorization_code":
		redeem = e.redeemAuthorizationCode
	case "device_code", "urn:ietf:params:oauth:grant-type:device_code":
		redeem = e.redeemDeviceCode
	default:
		return oauthError("unsupported_grant_type", 70003, "The app requested an unsupported grant type '%.64s'.", grantType)
	}
	target, err := r.readTarget(r.form)
	if err != nil {
		return err
	}
	client, err := e.identifyClient(r)
	if err != nil {
		return err
	}
	grant, err := redeem(r, client, target)
	if err != nil {
		return err
	}
	journal.From(r.Context()).Caller = grant.principal.Name
	return e.writeTokens(w, r, grant)
}

func (e *entra) clientCredentials(r *entraRequest, client client, target target) (grant, error) {
	if !client.authenticated {
		return grant{}, invalidClient(7000216, "'client_assertion', 'client_secret' or 'request' is required for the 'client_credentials' grant type.")
	}
	if target.Resource == "" && (r.v2 || r.authority == adfsAuthority) {
		return grant{}, missingParameter("scope")
	}
	for _, scope := range target.Scopes {
		if !slices.Contains(openIDScopes, scope) && !strings.HasSuffix(scope, defaultScopeSuffix) {
			return grant{}, oauthError("invalid_scope", 1002012,
				"The provided value for scope %.200s is not valid. Client credential flows must have a scope value with /.default suffixed to the resource identifier (application ID URI).", scope)
		}
	}
	return grant{principal: client.principal, clientID: client.id, target: target}, nil
}

func (e *entra) password(r *entraRequest, client client, target target) (grant, error) {
	if err := require(r.form, "username", "password"); err != nil {
		return grant{}, err
	}
	user, err := e.checkUser(r, r.form.Get("username"), r.form.Get("password"))
	return grant{principal: user, clientID: client.id, target: target}, err
}

func (e *entra) checkUser(r *entraRequest, name, password string) (Principal, error) {
	const fix = "use the userName and userPassword that `acre status --json` prints"
	if !strings.EqualFold(name, defaultUserName) {
		return Principal{}, invalidGrant(50034, "The user account does not exist in the %s directory.", DefaultTenantDomain).fixedBy(fix)
	}
	journal.From(r.Context()).Caller = defaultUserName
	known, err := e.userPassword(r.Context())
	if err != nil {
		return Principal{}, err
	}
	if !sameSecret(known, password) {
		return Principal{}, invalidGrant(50126, "Error validating credentials due to invalid username or password.").fixedBy(fix)
	}
	return e.Principal(r.Context(), DefaultUserObjectID)
}

func (e *entra) refresh(r *entraRequest, client client, target target) (grant, error) {
	if err := require(r.form, "refresh_token"); err != nil {
		return grant{}, err
	}
	user, claims, err := e.verifyEntra(r.Context(), r.form.Get("refresh_token"), refreshIssuer)
	if fault, ok := errors.AsType[*TokenError](err); ok {
		if fault.Fault == Expired {
			return grant{}, invalidGrant(700082, "The refresh token has expired due to inactivity: %s.", fault.Reason)
		}
		return grant{}, invalidGrant(9002313, "Invalid request. Request is malformed or invalid: %s.", fault.Reason)
	}
	if err != nil {
		return grant{}, err
	}
	// Microsoft's own tools share their refresh tokens.
	if claims.AppID != client.id && (!isMicrosoftClient(claims.AppID) || !isMicrosoftClient(client.id)) {
		return grant{}, issuedToAnotherClient()
	}
	target.Resource = cmp.Or(target.Resource, claims.Audience)
	return grant{principal: user, clientID: client.id, target: target}, nil
}

func issuedToAnotherClient() *entraError {
	return invalidGrant(70000, "Provided grant is invalid or malformed: it was issued to another client.")
}

// tokenResponse has its numbers as numbers in v2.0, and as strings in v1.
type tokenResponse struct {
	TokenType    string `json:"token_type"`
	Scope        string `json:"scope,omitempty"`
	ExpiresIn    any    `json:"expires_in"`
	ExtExpiresIn any    `json:"ext_expires_in"`
	ExpiresOn    string `json:"expires_on,omitempty"`
	NotBefore    string `json:"not_before,omitempty"`
	Resource     string `json:"resource,omitempty"`
	ClientID     string `json:"client_id,omitempty"`
	AccessToken  string `json:"access_token"`
	RefreshToken string `json:"refresh_token,omitempty"`
	IDToken      string `json:"id_token,omitempty"`
	ClientInfo   string `json:"client_info,omitempty"`
}

// secondsLeft is what Entra reports for a new token: one second less than its lifetime.
const secondsLeft = int64(entraTokenLifetime)/1e9 - 1

// v1Response dates the token by the client's clock, since the client will compare the two.
func (s *Service) v1Response(accessToken, resource string) tokenResponse {
	now, left := s.config.ClientNow().Unix(), strconv.FormatInt(secondsLeft, 10)
	return tokenResponse{
		TokenType: "Bearer", AccessToken: accessToken, Resource: resource, ExpiresIn: left, ExtExpiresIn: left,
		ExpiresOn: strconv.FormatInt(now+secondsLeft, 10), NotBefore: strconv.FormatInt(now-int64(clockSkew.Seconds()), 10),
	}
}

func (e *entra) writeTokens(w http.ResponseWriter, r *entraRequest, g grant) error {
	claims := e.accessClaims(g.principal, g.clientID, cmp.Or(g.target.Resource, graphAudience))
	claims.OwnAudience = sameResource(claims.Audience, wire.Origin(r.Request)) && !isAzureURL(claims.Audience)
	accessToken, err := e.entraKey.sign(r.Context(), claims)
	if err != nil {
		return err
	}
	response := tokenResponse{TokenType: "Bearer", AccessToken: accessToken, ExpiresIn: secondsLeft, ExtExpiresIn: secondsLeft}
	if !r.v2 && r.authority != adfsAuthority {
		response = e.v1Response(accessToken, claims.Audience)
	}
	if g.principal.Kind == User {
		if err := e.addUserTokens(r, &response, g, claims); err != nil {
			return err
		}
	}
	return wire.WriteJSON(w, http.StatusOK, response)
}

// addUserTokens adds the refresh and ID tokens, which in v2.0 must be asked for.
func (e *entra) addUserTokens(r *entraRequest, response *tokenResponse, g grant, access entraClaims) (err error) {
	asked := func(scope string) bool { return !r.v2 || slices.Contains(g.target.Scopes, scope) }
	response.Scope = strings.Join(g.target.Scopes, " ")
	response.ClientInfo = base64.RawURLEncoding.EncodeToString(fmt.Appendf(nil, `{"uid":%q,"utid":%q}`, g.principal.ObjectID, DefaultTenantID))
	if asked("offline_access") {
		refresh, now := access, e.now()
		refresh.commonClaims = newCommonClaims(refreshIssuer, access.Subject, access.Audience, now.Add(-clockSkew), now.Add(entraRefreshLifetime))
		if response.RefreshToken, err = e.entraKey.sign(r.Context(), refresh); err != nil {
			return err
		}
	}
	if asked("openid") {
		// MSAL checks an ID token against its own clock.
		now := e.config.ClientNow()
		id := entraClaims{
			commonClaims: newCommonClaims(r.issuer(), access.Subject, cmp.Or(r.form.Get("client_id"), g.clientID), now.Add(-clockSkew), now.Add(entraTokenLifetime)),
			TenantID:     DefaultTenantID, ObjectID: access.ObjectID, Version: "1.0", Nonce: g.nonce,
			Name: access.Name, UPN: access.UPN, UniqueName: access.UPN, PreferredUsername: access.UPN,
		}
		if r.v2 {
			id.Version = "2.0"
		}
		response.IDToken, err = e.entraKey.sign(r.Context(), id)
	}
	return err
}
