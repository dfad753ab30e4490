package logins

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/docker/cli/cli/config/configfile"
	"github.com/docker/cli/cli/config/types"
	"github.com/docker/docker-credential-helpers/client"
	"github.com/docker/docker-credential-helpers/credentials"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/client/link"
)

// tokenUser is the user name by which a helper marks an identity token.
const tokenUser = "<token>"

// ServeHelper does one action of Docker's credential-helper protocol. The arguments are those in the helper's script.
func ServeHelper(ctx context.Context, stateFile, forTool, action string, in io.Reader, out io.Writer) error {
	text, err := os.ReadFile(stateFile)
	if err != nil {
		return err
	}
	s := new(state)
	if err := json.Unmarshal(text, s); err != nil {
		return err
	}
	h, err := s.helper(ctx, tool(forTool))
	if err != nil {
		return err
	}
	return credentials.HandleCommand(h, action, in, out)
}

// helper implements [credentials.Helper], which has no room for a context.
type helper struct {
	*state
	ctx  context.Context
	link *link.Link
	tool tool
}

func (s *state) helper(ctx context.Context, t tool) (*helper, error) {
	instance, err := link.New(s.Status)
	return &helper{s, ctx, instance, t}, err
}

// emulated returns the label of the emulated registry that an address names, or nothing for any other.
func (h *helper) emulated(address string) (label string, err error) {
	if is, err := h.link.Emulates(h.ctx, hostOf(address)); !is {
		return "", err
	}
	label, _ = h.link.Label(hostOf(address))
	return label, nil
}

func (h *helper) keptFile(label string) string { return filepath.Join(h.Kept, label+".json") }

func (h *helper) localName(label string) string { return h.Status.Names().LoginServer(label) }

func (h *helper) load(t tool, path string) (*configfile.ConfigFile, error) {
	if t == containers {
		return load(path)
	}
	return loadDockers(path)
}

func (h *helper) Get(address string) (username, secret string, err error) {
	label, err := h.emulated(address)
	if err != nil {
		return "", "", err
	}
	if label == "" {
		return h.getUsers(h.tool, address)
	}
	var kept credentials.Credentials
	if text, err := os.ReadFile(h.keptFile(label)); err == nil && json.Unmarshal(text, &kept) == nil {
		return kept.Username, kept.Secret, nil
	}
	username, secret, err = h.getUsers(docker, h.localName(label))
	if credentials.IsErrCredentialsNotFound(err) && h.tool != docker {
		return h.getUsers(h.tool, h.localName(label))
	}
	return username, secret, err
}

func (h *helper) getUsers(t tool, address string) (username, secret string, err error) {
	for _, path := range h.Files[t] {
		config, err := h.load(t, path)
		if err != nil {
			continue // as the tools do, past a file that they cannot read
		}
		switch login, err := config.GetAuthConfig(address); {
		case err != nil:
			return "", "", err
		case login.IdentityToken != "":
			return tokenUser, login.IdentityToken, nil
		case login.Password != "":
			return login.Username, login.Password, nil
		}
	}
	return "", "", credentials.NewErrCredentialsNotFound()
}

func (h *helper) Add(login *credentials.Credentials) error {
	label, err := h.emulated(login.ServerURL)
	switch {
	case err != nil:
		return err
	case label == "":
		return h.addUsers(h.tool, login.ServerURL, login)
	case h.Share:
		err = errors.Join(h.addUsers(docker, h.localName(label), login), os.RemoveAll(h.keptFile(label)))
	default:
		err = writeJSON(h.keptFile(label), login)
	}
	return errors.Join(err, h.announceToContainers(label))
}

func (h *helper) addUsers(t tool, address string, login *credentials.Credentials) error {
	config, err := h.load(t, h.Files[t][0])
	if err != nil {
		return err
	}
	stored := types.AuthConfig{ServerAddress: address, Username: login.Username, Password: login.Secret}
	if login.Username == tokenUser {
		stored = types.AuthConfig{ServerAddress: address, IdentityToken: login.Secret}
	}
	return config.GetCredentialsStore(address).Store(stored)
}

func (h *helper) Delete(address string) error {
	label, err := h.emulated(address)
	switch {
	case err != nil:
		return err
	case label == "":
		return h.deleteUsers(h.tool, address)
	}
	return errors.Join(os.RemoveAll(h.keptFile(label)), h.deleteUsers(docker, h.localName(label)))
}

func (h *helper) deleteUsers(t tool, address string) error {
	if _, _, err := h.getUsers(t, address); credentials.IsErrCredentialsNotFound(err) {
		return nil
	}
	config, err := h.load(t, h.Files[t][0])
	if err != nil {
		return err
	}
	return config.GetCredentialsStore(address).Erase(address)
}

// List names each emulated registry that has a login twice, and the user's other hosts without reading their secrets.
func (h *helper) List() (map[string]string, error) {
	labels, _ := h.link.Labels(h.ctx) // with the instance gone, Get refuses every azurecr.io name
	usernames, err := h.listUsers()
	if err != nil {
		return nil, err
	}
	for _, label := range labels {
		_, inUsers := usernames[h.localName(label)]
		maps.DeleteFunc(usernames, func(address, _ string) bool {
			other, ok := h.link.Label(hostOf(address))
			return ok && other == label
		})
		if _, err := os.Stat(h.keptFile(label)); err == nil || inUsers {
			username, _, _ := h.Get(h.localName(label))
			usernames[h.localName(label)], usernames[hosts.Azure.LoginServer(label)] = username, username
		}
	}
	return usernames, nil
}

func (h *helper) listUsers() (map[string]string, error) {
	config, err := h.load(h.tool, h.Files[h.tool][0])
	if err != nil {
		return map[string]string{}, nil // as in getUsers
	}
	usernames := map[string]string{}
	if config.CredentialsStore != "" {
		if usernames, err = client.List(client.NewShellProgramFunc("docker-credential-" + config.CredentialsStore)); err != nil {
			return nil, err
		}
	}
	all := map[string]string{}
	for _, address := range slices.Concat(slices.Collect(maps.Keys(usernames)), slices.Collect(maps.Keys(config.AuthConfigs))) {
		all[address] = cmp.Or(usernames[address], config.AuthConfigs[address].Username)
	}
	for address := range config.CredentialHelpers {
		if _, isRegistry := h.link.Label(hostOf(address)); isRegistry { // the others are in the private configuration
			all[address] = ""
		}
	}
	return all, nil
}
