package graph

import (
	"cmp"
	"crypto/rand"
	"crypto/sha1"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/identity/internal/directory"
	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/base/wire"
)

const (
	// maxCredentials bounds an application's secrets, and its certificates.
	maxCredentials     = 100
	defaultSecretYears = 2
	hintLength         = 3
)

// graphCredentials are those of an application, which its service principal shares.
type graphCredentials struct {
	PasswordCredentials []passwordCredential `json:"passwordCredentials"`
	KeyCredentials      []keyCredential      `json:"keyCredentials"`
}

type passwordCredential struct {
	directory.Credential
	Hint *string `json:"hint"`
	// SecretText is shown once, when the secret is made.
	SecretText *string `json:"secretText"`
}

type keyCredential struct {
	directory.Credential
	Type       string `json:"type"`
	Usage      string `json:"usage"`
	Thumbprint string `json:"customKeyIdentifier"`
	// Key is the certificate. It is never shown, and a request without it keeps the stored one.
	Key *string `json:"key"`
}

func describeCredentials(app *directory.Application) graphCredentials {
	described := graphCredentials{PasswordCredentials: []passwordCredential{}, KeyCredentials: []keyCredential{}}
	for _, secret := range app.Secrets {
		if !isEmulatorSecret(app, secret) {
			described.PasswordCredentials = append(described.PasswordCredentials, describeSecret(secret))
		}
	}
	for _, certificate := range app.Certificates {
		described.KeyCredentials = append(described.KeyCredentials, keyCredential{
			Credential: certificate.Credential, Type: "AsymmetricX509Cert", Usage: "Verify", Thumbprint: fmt.Sprintf("%X", sha1.Sum(certificate.DER)),
		})
	}
	return described
}

func describeSecret(secret directory.ClientSecret) passwordCredential {
	described := passwordCredential{Credential: secret.Credential}
	if secret.KeyID != directory.ConfiguredKeyID { // which someone chose, and may be short
		described.Hint = new(secret.Text[:hintLength])
	}
	return described
}

// isEmulatorSecret picks out the secret that the acre command hands to clients. Graph can neither see nor remove it.
func isEmulatorSecret(app *directory.Application, secret directory.ClientSecret) bool {
	return app.ClientID == directory.DefaultClientID && secret.KeyID == directory.ConfiguredKeyID
}

func (s *Server) addPassword(w http.ResponseWriter, r *request) error {
	var body struct{ PasswordCredential directory.Credential }
	if r.ContentLength != 0 {
		if err := r.read(&body, "passwordCredential"); err != nil {
			return err
		}
	}
	secret := directory.ClientSecret{Credential: body.PasswordCredential, Text: rand.Text()}
	secret.KeyID = uuid.NewString()
	if secret.Start.IsZero() {
		secret.Start = s.now().UTC()
	}
	if secret.End.IsZero() {
		secret.End = secret.Start.AddDate(defaultSecretYears, 0, 0)
	}
	if err := checkCredential(secret.Credential); err != nil {
		return err
	}
	err := s.editApplication(r, func(app *directory.Application) error {
		if len(app.Secrets) >= maxCredentials {
			return tooManyCredentials("passwordCredentials", maxCredentials)
		}
		app.Secrets = append(app.Secrets, secret)
		return nil
	})
	if err != nil {
		return err
	}
	described := describeSecret(secret)
	described.SecretText = &secret.Text
	return wire.WriteJSON(w, http.StatusOK, described)
}

func checkCredential(c directory.Credential) error {
	// JSON holds only some of the times that Go can parse or compute.
	_, startErr := c.Start.MarshalJSON()
	_, endErr := c.End.MarshalJSON()
	switch {
	case startErr != nil || endErr != nil || !c.End.After(c.Start):
		return invalidProperty("endDateTime", "it must be after startDateTime, and before the year 10000")
	case len(c.DisplayName) > directory.MaxDisplayName:
		return invalidProperty("displayName", "it may have at most 256 bytes")
	case !guid.Valid(c.KeyID):
		return invalidProperty("keyId", "it must be a GUID")
	}
	return nil
}

func tooManyCredentials(property string, limit int) *graphError {
	return invalidProperty(property, fmt.Sprintf("an application may have at most %d", limit))
}

func (s *Server) removePassword(w http.ResponseWriter, r *request) error {
	var body struct{ KeyID string }
	if err := r.read(&body, "keyId"); err != nil {
		return err
	}
	return noContent(w, s.editApplication(r, func(app *directory.Application) error {
		i := slices.IndexFunc(app.Secrets, func(secret directory.ClientSecret) bool { return strings.EqualFold(secret.KeyID, body.KeyID) })
		if i < 0 || isEmulatorSecret(app, app.Secrets[i]) {
			return &graphError{http.StatusBadRequest, "InvalidKeyId", fmt.Sprintf("No password credential found with keyId as %.64s", body.KeyID)}
		}
		app.Secrets = slices.Delete(app.Secrets, i, i+1)
		return nil
	}))
}

func replaceCertificates(app *directory.Application, keys []keyCredential) error {
	if len(keys) > maxCredentials {
		return tooManyCredentials("keyCredentials", maxCredentials)
	}
	certificates := make([]directory.ClientCertificate, len(keys))
	for i, key := range keys {
		if key.Key == nil {
			stored := slices.IndexFunc(app.Certificates, func(c directory.ClientCertificate) bool { return strings.EqualFold(c.KeyID, key.KeyID) })
			if stored < 0 {
				return invalidProperty("key", "a new key credential needs one")
			}
			certificates[i] = app.Certificates[stored]
			continue
		}
		parsed, err := parseCertificate(*key.Key)
		if err != nil {
			return invalidProperty("key", "it must be an X.509 certificate in base64")
		}
		key.KeyID = cmp.Or(key.KeyID, uuid.NewString())
		if key.Start.Before(parsed.NotBefore) {
			key.Start = parsed.NotBefore
		}
		if key.End.IsZero() || key.End.After(parsed.NotAfter) {
			key.End = parsed.NotAfter
		}
		if err := checkCredential(key.Credential); err != nil {
			return err
		}
		certificates[i] = directory.ClientCertificate{Credential: key.Credential, DER: parsed.Raw}
	}
	app.Certificates = certificates
	return nil
}

// parseCertificate reads what clients send as a key: DER or PEM in base64, or PEM as it is.
func parseCertificate(text string) (*x509.Certificate, error) {
	data, err := base64.StdEncoding.DecodeString(strings.TrimSpace(text))
	if err != nil {
		data = []byte(text)
	}
	if block, _ := pem.Decode(data); block != nil {
		data = block.Bytes
	}
	return x509.ParseCertificate(data)
}
