package clientenv

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/acre-emulator/acre/internal/base/atomicfile"
	"github.com/acre-emulator/acre/internal/controls/control"
)

const (
	azTokenCache  = "msal_token_cache.json"
	azProfileFile = "azureProfile.json"
	azSecretsFile = "service_principal_entries.json"
	directCloud   = "acre"
)

// azConfig takes the cloud's name. Nothing in it may need a keychain or the real login service.
const azConfig = `[cloud]
name = %s

[core]
first_run = yes
collect_telemetry = false
survey_message = false
encrypt_token_cache = false
enable_broker_on_windows = false
login_experience_v2 = off
instance_discovery = false
`

// azDirectCloud takes the ARM endpoint, the authority host and the registry suffix.
// An authority that ends in /adfs is one that no version of az asks the real login service about.
const azDirectCloud = `[` + directCloud + `]
profile = latest
endpoint_resource_manager = %[1]s/
endpoint_management = %[1]s/
endpoint_active_directory = %[2]s/adfs
endpoint_active_directory_resource_id = https://management.core.windows.net/
endpoint_active_directory_graph_resource_id = %[1]s/
endpoint_microsoft_graph_resource_id = %[1]s/
suffix_acr_login_server_endpoint = %[3]s
`

type azProfile struct {
	Subscriptions []azSubscription `json:"subscriptions"`
}

type azSubscription struct {
	ID           string `json:"id"`
	Name         string `json:"name"`
	State        string `json:"state"`
	User         azUser `json:"user"`
	IsDefault    bool   `json:"isDefault"`
	TenantID     string `json:"tenantId"`
	HomeTenantID string `json:"homeTenantId"`
	Environment  string `json:"environmentName"`
}

type azUser struct {
	Name string `json:"name"`
	Type string `json:"type"`
}

type azServicePrincipal struct {
	ClientID string `json:"client_id"`
	Tenant   string `json:"tenant"`
	Secret   string `json:"client_secret"`
}

// signInAz writes what `az login --service-principal` would, without the seconds that it takes.
// What the user then does with `az login`, `az account set` or `az config` lasts until the instance's addresses or secret change.
// After `az logout` it signs in again.
func signInAz(dir string, request Request) error {
	files, err := azFiles(request.Mode, request.Status)
	if err != nil {
		return err
	}
	fingerprint := fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, files, request.Authorities.Local)))
	err = whenChanged(filepath.Join(dir, "acre-sign-in"), fingerprint, func() error {
		for name, text := range files {
			if err := atomicfile.Write(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
				return err
			}
		}
		return errors.Join(os.RemoveAll(filepath.Join(dir, azTokenCache)), os.RemoveAll(filepath.Join(dir, "msal_http_cache.bin")))
	})
	if err == nil && isSignedOut(dir) {
		err = errors.Join(
			atomicfile.Write(filepath.Join(dir, azSecretsFile), []byte(files[azSecretsFile]), 0o600),
			atomicfile.Write(filepath.Join(dir, azProfileFile), []byte(files[azProfileFile]), 0o600),
		)
	}
	if err != nil {
		return err
	}
	return whenChanged(filepath.Join(dir, "acre-clock"), request.Status.Clock.Offset.String(), func() error {
		return forgetAccessTokens(filepath.Join(dir, azTokenCache))
	})
}

// isSignedOut reports a profile with no account. One that does not parse may be in the middle of a write by another az.
func isSignedOut(dir string) bool {
	text, err := os.ReadFile(filepath.Join(dir, azProfileFile))
	var profile azProfile
	return errors.Is(err, fs.ErrNotExist) || json.Unmarshal(bytes.TrimPrefix(text, []byte("\ufeff")), &profile) == nil && len(profile.Subscriptions) == 0
}

func azFiles(mode Mode, status control.Status) (map[string]string, error) {
	cloud, clouds := "AzureCloud", ""
	if mode == Direct {
		cloud, clouds = directCloud, fmt.Sprintf(azDirectCloud, status.ARMEndpoint, status.AuthorityHost, status.Names().LoginServer(""))
	}
	profile, err := json.Marshal(azProfile{[]azSubscription{{
		ID: status.SubscriptionID, Name: "acre", State: "Enabled", IsDefault: true, Environment: cloud,
		TenantID: status.TenantID, HomeTenantID: status.TenantID, User: azUser{status.ClientID, "servicePrincipal"},
	}}})
	if err != nil {
		return nil, err
	}
	secrets, err := json.Marshal([]azServicePrincipal{{status.ClientID, status.TenantID, status.ClientSecret}})
	return map[string]string{
		"config":        fmt.Sprintf(azConfig, cloud),
		"clouds.config": clouds,
		azProfileFile:   string(profile),
		azSecretsFile:   string(secrets),
	}, err
}

// whenChanged runs update unless the stamp file shows that it has been run for this value.
func whenChanged(stamp, value string, update func() error) error {
	if current, err := os.ReadFile(stamp); err == nil && string(current) == value {
		return nil
	}
	if err := update(); err != nil {
		return err
	}
	return atomicfile.Write(stamp, []byte(value), 0o600)
}

// forgetAccessTokens makes az ask for new tokens. It judges expiry by the real time,
// and would otherwise keep sending one that the emulator's clock has left behind.
func forgetAccessTokens(path string) error {
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	var sections map[string]json.RawMessage
	if json.Unmarshal(text, &sections) != nil {
		return os.Remove(path)
	}
	delete(sections, "AccessToken")
	if text, err = json.Marshal(sections); err != nil {
		return err
	}
	return atomicfile.Write(path, text, 0o600)
}
