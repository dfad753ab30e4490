package entra

import (
	"cmp"
	"crypto/rand"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"time"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/identity/internal/entratoken"
	"github.com/acre-emulator/acre/internal/base/hosts"
)

const (
	authorizationCodeLifetime = 10 * time.Minute
	// The lengths of a PKCE challenge (RFC 7636, section 4.2).
	minChallenge, maxChallenge = 43, 128
)

// authorize is where a client sends a browser to fetch it an authorization code.
// The form posts back to the same URL, so the client's parameters are always in the query.
func (s *Server) authorize(w http.ResponseWriter, r *request) error {
	query := r.URL.Query()
	in, err := s.readAuthorization(r, query)
	if err != nil {
		return signInPage{}.retry(w, r, err)
	}
	if r.Method == http.MethodGet && !s.config.PasswordlessSignIn {
		if query.Get("prompt") == "none" {
			return sendBack(w, query, url.Values{"error": {"login_required"}, "error_description": {"AADSTS50058: A silent sign-in request was sent but no user is signed in."}})
		}
		return s.signInPage(r).write(w, http.StatusOK)
	}
	user, err := s.browserUser(r)
	if err != nil {
		return s.signInPage(r).retry(w, r, err)
	}
	in.UserID = user.ObjectID
	if err := s.startSignIn(r.Context(), in); err != nil {
		return err
	}
	return sendBack(w, query, url.Values{"code": {in.Code}})
}

func (s *Server) readAuthorization(r *request, query url.Values) (*signIn, error) {
	client, err := s.findClient(r.Context(), query.Get("client_id"))
	if err != nil {
		return nil, err
	}
	if err := require(query, "redirect_uri", "response_type"); err != nil {
		return nil, err
	}
	in := &signIn{
		Code: rand.Text() + rand.Text(), Expires: s.now().Add(authorizationCodeLifetime), ClientID: client.id,
		RedirectURI: query.Get("redirect_uri"), Nonce: query.Get("nonce"),
		Challenge: query.Get("code_challenge"), ChallengeMethod: cmp.Or(query.Get("code_challenge_method"), "plain"),
	}
	switch {
	case !isLoopbackRedirect(in.RedirectURI):
		return nil, oauthError("invalid_request", 50011, "The redirect URI '%.200s' specified in the request does not match the redirect URIs configured for the application.", in.RedirectURI).
			fixedBy("redirect to http://localhost, on any port")
	case query.Get("response_type") != "code":
		return nil, oauthError("unsupported_response_type", 700054, "response_type '%.64s' is not enabled for the application.", query.Get("response_type"))
	case !slices.Contains([]string{"", "query", "fragment", "form_post"}, query.Get("response_mode")):
		return nil, malformedRequest("response_mode must be query, fragment or form_post")
	case in.ChallengeMethod != "plain" && in.ChallengeMethod != "S256":
		return nil, malformedRequest("code_challenge_method must be S256 or plain")
	case in.Challenge != "" && (len(in.Challenge) < minChallenge || len(in.Challenge) > maxChallenge):
		return nil, oauthError("invalid_request", 501491, "Invalid size of Code_Challenge parameter.")
	}
	in.Target, err = r.readTarget(query)
	return in, err
}

// isLoopbackRedirect admits what native clients use (RFC 8252, section 7.3). No other redirect can be registered.
func isLoopbackRedirect(address string) bool {
	parsed, err := url.Parse(address)
	return err == nil && (parsed.Scheme == "http" || parsed.Scheme == "https") &&
		hosts.IsLoopback(parsed.Host) && parsed.User == nil && parsed.Fragment == ""
}

// sendBack takes the browser back to the client with the answer, in the way that the client asked for.
func sendBack(w http.ResponseWriter, query, answer url.Values) error {
	if query.Has("state") {
		answer.Set("state", query.Get("state"))
	}
	redirect, err := url.Parse(query.Get("redirect_uri"))
	if err != nil {
		return err
	}
	var location string
	switch mode := query.Get("response_mode"); {
	case mode == "form_post":
		return signInPage{PostTo: redirect.String(), Answer: answer}.write(w, http.StatusOK)
	case mode == "fragment":
		location = redirect.String() + "#" + answer.Encode()
	case redirect.RawQuery != "" || redirect.ForceQuery:
		location = redirect.String() + "&" + answer.Encode()
	default:
		location = redirect.String() + "?" + answer.Encode()
	}
	w.Header().Set("Location", location)
	w.WriteHeader(http.StatusFound)
	return nil
}

func (s *Server) redeemAuthorizationCode(r *request, client client, asked target) (grant, error) {
	if err := require(r.form, "code", "redirect_uri"); err != nil {
		return grant{}, err
	}
	in, err := s.findSignIn(r.Context(), signInByCode, r.form.Get("code"))
	switch {
	case errors.Is(err, errNoSignIn) || (err == nil && in.UserCode != ""):
		return grant{}, invalidGrant(70000, "The provided value for the 'code' parameter is not valid, or has been redeemed.")
	case err != nil:
		return grant{}, err
	case in.ClientID != client.id:
		return grant{}, issuedToAnotherClient()
	case !s.now().Before(in.Expires):
		return grant{}, invalidGrant(70008, "The provided authorization code or refresh token has expired due to inactivity.")
	case !entratoken.SameResource(in.RedirectURI, r.form.Get("redirect_uri")):
		return grant{}, invalidGrant(500112, "The reply address does not match the reply address provided when requesting Authorization code.")
	case !in.provedBy(r.form.Get("code_verifier")):
		return grant{}, invalidGrant(501481, "The Code_Verifier does not match the code_challenge supplied in the authorization request.")
	}
	// The client may name the resource only now. The OpenID scopes it first asked for still count.
	in.Target.Resource = cmp.Or(asked.Resource, in.Target.Resource)
	for _, scope := range asked.Scopes {
		if !slices.Contains(in.Target.Scopes, scope) {
			in.Target.Scopes = append(in.Target.Scopes, scope)
		}
	}
	return s.redeem(r.Context(), in)
}

// provedBy checks PKCE. A verifier with no challenge is refused, so that no one can strip the challenge.
func (in *signIn) provedBy(verifier string) bool {
	if in.Challenge == "" {
		return verifier == ""
	}
	if in.ChallengeMethod == "S256" {
		sum := sha256.Sum256([]byte(verifier))
		verifier = base64.RawURLEncoding.EncodeToString(sum[:])
	}
	return directory.SameSecret(in.Challenge, verifier)
}
