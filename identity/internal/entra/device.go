package entra

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/acre-emulator/acre/identity/internal/entratoken"
	"github.com/acre-emulator/acre/internal/base/wire"
)

const (
	deviceCodeLifetime = 15 * time.Minute
	userCodeLength     = 9
)

type deviceCodeResponse struct {
	UserCode   string `json:"user_code"`
	DeviceCode string `json:"device_code"`
	// The address is called a URI in v2.0 and a URL in v1. MSAL for Go reads only the latter.
	VerificationURI string `json:"verification_uri"`
	VerificationURL string `json:"verification_url"`
	ExpiresIn       int    `json:"expires_in"`
	Interval        int    `json:"interval"`
	Message         string `json:"message"`
}

func (s *Server) deviceCode(w http.ResponseWriter, r *request) error {
	client, err := s.findClient(r.Context(), r.form.Get("client_id"))
	if err != nil {
		return err
	}
	target, err := r.readTarget(r.form)
	if err != nil {
		return err
	}
	in := &signIn{
		Code: rand.Text() + rand.Text(), UserCode: rand.Text()[:userCodeLength],
		Expires: s.now().Add(deviceCodeLifetime), ClientID: client.id, Target: target,
	}
	if err := s.startSignIn(r.Context(), in); err != nil {
		return err
	}
	page := s.browserOrigin(r) + "/common/oauth2/deviceauth"
	return wire.WriteJSON(w, http.StatusOK, deviceCodeResponse{
		UserCode: in.UserCode, DeviceCode: in.Code, VerificationURI: page, VerificationURL: page,
		ExpiresIn: int(deviceCodeLifetime.Seconds()), Interval: 1,
		Message: fmt.Sprintf("To sign in, use a web browser to open the page %s and enter the code %s to authenticate.", page, in.UserCode),
	})
}

// approveDevice is the page on which a user enters the code that their device shows.
func (s *Server) approveDevice(w http.ResponseWriter, r *request) error {
	page := s.signInPage(r)
	page.AskCode, page.Code = true, cmp.Or(r.form.Get("code"), r.URL.Query().Get("code"))
	if r.Method == http.MethodGet {
		return page.write(w, http.StatusOK)
	}
	user, err := s.browserUser(r)
	if err != nil {
		return page.retry(w, r, err)
	}
	declined := r.form.Has("decline")
	err = s.db.Write(r.Context(), func(ctx context.Context) error {
		in, err := s.findSignIn(ctx, signInByUserCode, strings.ToUpper(strings.TrimSpace(page.Code)))
		if errors.Is(err, errNoSignIn) || (err == nil && (in.UserID != "" || !s.now().Before(in.Expires))) {
			return invalidGrant(70018, "That code is unknown, used or expired.")
		}
		if err != nil {
			return err
		}
		in.UserID, in.Declined = user.ObjectID, declined
		return s.putSignIn(ctx, in)
	})
	if err != nil {
		return page.retry(w, r, err)
	}
	if declined {
		return signInPage{Notice: "The device was not signed in."}.write(w, http.StatusOK)
	}
	return signInPage{Notice: "The device is signed in as " + user.Name + ". You can close this window."}.write(w, http.StatusOK)
}

func (s *Server) redeemDeviceCode(r *request, client client, _ target) (grant, error) {
	code := cmp.Or(r.form.Get("device_code"), r.form.Get("code"))
	if code == "" {
		return grant{}, missingParameter("device_code")
	}
	in, err := s.findSignIn(r.Context(), signInByCode, code)
	switch {
	case errors.Is(err, errNoSignIn) || (err == nil && in.UserCode == ""):
		return grant{}, invalidGrant(7000014, "The provided value for the input parameter 'device_code' is not valid.")
	case err != nil:
		return grant{}, err
	case in.ClientID != client.id:
		return grant{}, issuedToAnotherClient()
	case !s.now().Before(in.Expires):
		return grant{}, oauthError("expired_token", 70020, "The provided value for the input parameter 'device_code' is not valid. This device code has expired.").fixedBy(entratoken.SignInAgain)
	case in.Declined:
		return grant{}, oauthError("authorization_declined", 70000, "The user has denied access to the scope requested by the client application.").fixedBy(entratoken.SignInAgain)
	case in.UserID == "":
		return grant{}, oauthError("authorization_pending", 70016, "OAuth 2.0 device flow error. Authorization is pending. Continue polling.")
	}
	return s.redeem(r.Context(), in)
}
