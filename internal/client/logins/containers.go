package logins

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"path/filepath"
	"slices"

	"github.com/docker/docker-credential-helpers/credentials"
	"github.com/gofrs/flock"

	"github.com/acre-emulator/acre/internal/base/hosts"
)

// podman and skopeo ask a helper only about the hosts that are listed for it, and write any other login into their file.

// authFile is their configuration.
type authFile struct {
	Auths   members `json:"auths"`
	Helpers members `json:"credHelpers"`
}

func readAuthFile(path string) authFile {
	file := readMembers(path)
	return authFile{Auths: parseMembers(file["auths"]), Helpers: parseMembers(file["credHelpers"])}
}

func (s *state) containersFile() string { return filepath.Join(s.Dir, "containers.json") }

func (s *state) list(file authFile, label string) {
	for _, names := range []hosts.Names{hosts.Azure, s.Status.Names()} {
		file.Helpers.set(names.LoginServer(label), s.helperName(containers))
		delete(file.Auths, names.LoginServer(label))
	}
}

// writeContainersFile joins the user's files into one, since these tools read no other once they are given one. It returns the logins in it.
func (s *state) writeContainersFile(ctx context.Context) (members, error) {
	h, err := s.helper(ctx, containers)
	if err != nil {
		return nil, err
	}
	joined := authFile{Auths: members{}, Helpers: members{}}
	add := func(to members, key string, value json.RawMessage) {
		if _, isRegistry := h.link.Label(hostOf(key)); isRegistry {
			joined.Helpers.set(hostOf(key), s.helperName(containers))
		} else if !bytes.Equal(value, []byte("{}")) { // which only says that a keychain has it
			delete(joined.Helpers, key)
			to[key] = value
		}
	}
	for _, path := range slices.Backward(s.Files[containers]) {
		file := readAuthFile(path)
		for key, login := range file.Auths {
			add(joined.Auths, key, login)
		}
		for key, name := range file.Helpers {
			add(joined.Helpers, key, name)
		}
	}
	labels, err := h.link.Labels(ctx)
	if err != nil {
		return nil, err
	}
	for _, label := range labels {
		s.list(joined, label)
	}
	if err := writeJSON(s.containersFile(), joined); err != nil {
		return nil, err
	}
	return readAuthFile(s.containersFile()).Auths, nil
}

// announceToContainers lists a registry that may be newer than the file.
func (s *state) announceToContainers(label string) error {
	lock := flock.New(s.containersFile() + ".lock")
	if err := lock.Lock(); err != nil {
		return err
	}
	defer lock.Close()
	file := readAuthFile(s.containersFile())
	s.list(file, label)
	return writeJSON(s.containersFile(), file)
}

// keepContainersLogins repeats, where it lasts, each login and logout that went into the private file.
func (s *state) keepContainersLogins(ctx context.Context, before members) error {
	h, err := s.helper(ctx, containers)
	if err != nil {
		return err
	}
	now, err := load(s.containersFile())
	if err != nil {
		return err
	}
	after := readAuthFile(s.containersFile()).Auths
	for key := range before {
		if after[key] == nil {
			err = errors.Join(err, h.Delete(key))
		}
	}
	for key, login := range now.AuthConfigs {
		if login.Password != "" && !sameLogin(before[key], after[key]) {
			err = errors.Join(err, h.Add(&credentials.Credentials{ServerURL: key, Username: login.Username, Secret: login.Password}))
		}
	}
	return err
}

func sameLogin(a, b json.RawMessage) bool {
	return bytes.Equal(parseMembers(a)["auth"], parseMembers(b)["auth"])
}
