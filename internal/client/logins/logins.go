// Package logins gives a command private registry logins.
//
// Docker, Helm and the podman family each get a configuration of their own whose credential helper is acre. For an emulated
// registry the helper has one login, whichever name or tool asks. For every other host it asks the user's own configuration.
package logins

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"github.com/acre-emulator/acre/internal/base/shell"
	"github.com/acre-emulator/acre/internal/client/clientenv"
	"github.com/acre-emulator/acre/internal/controls/control"
)

// HelperCommand is the hidden command of acre that calls [ServeHelper].
const HelperCommand = "credential-helper"

// tool is a family of programs that share a configuration.
type tool string

const (
	docker     tool = "docker" // also crane, oras, cosign, Jib and Testcontainers
	helm       tool = "helm"
	containers tool = "containers" // podman, skopeo and buildah
)

// Config is what the private logins are made from.
type Config struct {
	Status control.Status
	// Dir is a folder for this command alone, and Kept one for logins that outlast it.
	Dir, Kept string
	// Share keeps the emulator's logins in the user's Docker configuration instead, under the local names, where a plain docker finds them.
	Share bool
	// EngineHost and RelayHost, if set, make contexts and builders that name the one use the other.
	EngineHost, RelayHost string
}

// state is what a helper process reads. It cannot go by its environment, which a script or an inner `acre run` may change.
type state struct {
	Config
	// Helper begins the names of this command's helpers.
	Helper string
	// Files are the user's configurations for each tool, in the order in which it reads them.
	Files map[tool][]string
}

func (s *state) helperName(t tool) string { return s.Helper + string(t) }

// Private is the configurations of one command.
type Private struct {
	// Variables lead the command to them.
	Variables []clientenv.Variable

	state      *state
	mirror     *mirror
	containers map[string]json.RawMessage // the logins that the podman family's file began with
}

// Prepare writes the configurations. The caller calls [Private.Finish] before it removes their folder.
func Prepare(ctx context.Context, config Config, getenv func(string) string) (*Private, error) {
	s := &state{Config: config, Helper: "acre-" + strings.ToLower(rand.Text()[:8]) + "-", Files: usersFiles(getenv)}
	bin, dockerDir, helmFile := filepath.Join(s.Dir, "bin"), filepath.Join(s.Dir, "docker"), filepath.Join(s.Dir, "helm.json")
	p := &Private{state: s, mirror: newMirror(DockerDir(getenv), dockerDir, s.EngineHost, s.RelayHost), Variables: []clientenv.Variable{
		{Name: "PATH", Value: bin + string(filepath.ListSeparator) + getenv("PATH")},
		{Name: "DOCKER_CONFIG", Value: dockerDir},
		{Name: "HELM_REGISTRY_CONFIG", Value: helmFile},
		{Name: "REGISTRY_AUTH_FILE", Value: s.containersFile()},
	}}
	err := errors.Join(os.Mkdir(bin, 0o700), os.Mkdir(dockerDir, 0o700))
	if err == nil {
		p.containers, err = s.writeContainersFile(ctx)
	}
	if err == nil {
		err = errors.Join(s.writeHelpers(bin), s.writeTwin(docker, filepath.Join(dockerDir, "config.json")), s.writeTwin(helm, helmFile), p.mirror.open())
	}
	if err != nil {
		return nil, fmt.Errorf("prepare the registry logins: %w", err)
	}
	return p, nil
}

// Finish keeps what the command changed and would expect to last.
func (p *Private) Finish(ctx context.Context) error {
	return errors.Join(p.mirror.close(), p.state.keepContainersLogins(ctx, p.containers))
}

func (s *state) writeHelpers(bin string) error {
	program, err := os.Executable()
	if err != nil {
		return err
	}
	stateFile := filepath.Join(s.Dir, "logins.json")
	err = writeJSON(stateFile, s)
	for t := range s.Files {
		path := filepath.Join(bin, "docker-credential-"+s.helperName(t))
		script := fmt.Sprintf("#!/bin/sh\nexec %s %s %s %s \"$@\"\n", shell.Quote(program), HelperCommand, shell.Quote(stateFile), t)
		if runtime.GOOS == "windows" {
			literal := strings.NewReplacer("%", "%%").Replace
			path, script = path+".cmd", fmt.Sprintf("@\"%s\" %s \"%s\" %s %%*\r\n", literal(program), HelperCommand, literal(stateFile), t)
		}
		err = errors.Join(err, os.WriteFile(path, []byte(script), 0o700))
	}
	return err
}
