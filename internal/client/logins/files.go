package logins

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"

	"github.com/docker/cli/cli/config/configfile"
	"github.com/docker/cli/cli/config/credentials"

	"github.com/acre-emulator/acre/internal/base/atomicfile"
	"github.com/acre-emulator/acre/internal/client/link"
)

func home(getenv func(string) string) string {
	return cmp.Or(getenv("HOME"), getenv("USERPROFILE"))
}

// DockerDir returns the folder of the user's Docker configuration.
func DockerDir(getenv func(string) string) string {
	return absolute(cmp.Or(getenv("DOCKER_CONFIG"), filepath.Join(home(getenv), ".docker")))
}

// absolute pins a path from the environment, since a helper runs wherever its caller does.
func absolute(path string) string {
	if full, err := filepath.Abs(path); err == nil {
		return full
	}
	return path
}

func usersFiles(getenv func(string) string) map[tool][]string {
	dockerFile := filepath.Join(DockerDir(getenv), "config.json")
	configHome := cmp.Or(getenv("XDG_CONFIG_HOME"), filepath.Join(home(getenv), ".config"))

	helmHome := cmp.Or(getenv("XDG_CONFIG_HOME"), map[string]string{
		"darwin": filepath.Join(home(getenv), "Library", "Preferences"), "windows": getenv("APPDATA"),
	}[runtime.GOOS], configHome)
	helmFile := filepath.Join(cmp.Or(getenv("HELM_CONFIG_HOME"), filepath.Join(helmHome, "helm")), "registry", "config.json")

	containersFiles := []string{filepath.Join(configHome, "containers", "auth.json"), dockerFile}
	switch {
	case getenv("REGISTRY_AUTH_FILE") != "":
		containersFiles = []string{absolute(getenv("REGISTRY_AUTH_FILE"))}
	case getenv("XDG_RUNTIME_DIR") != "":
		containersFiles = append([]string{filepath.Join(getenv("XDG_RUNTIME_DIR"), "containers", "auth.json")}, containersFiles...)
	case runtime.GOOS == "linux":
		containersFiles = append([]string{"/run/containers/" + strconv.Itoa(os.Getuid()) + "/auth.json"}, containersFiles...)
	}
	return map[tool][]string{docker: {dockerFile}, helm: {absolute(cmp.Or(getenv("HELM_REGISTRY_CONFIG"), helmFile))}, containers: containersFiles}
}

// load reads one of the user's configurations as Docker's client does.
func load(path string) (*configfile.ConfigFile, error) {
	config := configfile.New(path)
	file, err := os.Open(path)
	if err == nil {
		defer file.Close()
		err = config.LoadFromReader(file)
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return config, nil
}

// loadDockers is [load] with the platform's keychain, which Docker's client picks for a user who has chosen nothing.
func loadDockers(path string) (*configfile.ConfigFile, error) {
	config, err := load(path)
	if err == nil && !config.ContainsAuth() {
		config.CredentialsStore = credentials.DetectDefaultStore("")
	}
	return config, err
}

// members is a JSON object whose members are kept whatever they are.
type members map[string]json.RawMessage

// readMembers takes a file that is missing or damaged for an empty one, as the tools do.
func readMembers(path string) members {
	text, _ := os.ReadFile(path)
	return parseMembers(text)
}

func parseMembers(text []byte) members {
	var parsed members
	if json.Unmarshal(text, &parsed) != nil || parsed == nil {
		return members{}
	}
	return parsed
}

func (m members) set(name string, value any) {
	m[name], _ = json.Marshal(value) // strings, and JSON that was read, always encode
}

func writeJSON(path string, value any) error {
	text, err := json.MarshalIndent(value, "", "\t")
	if err == nil {
		err = os.MkdirAll(filepath.Dir(path), 0o700)
	}
	if err != nil {
		return err
	}
	return atomicfile.Write(path, text, 0o600)
}

// hostOf returns the host in a key of a configuration, which may be a URL or end in a repository.
func hostOf(key string) string {
	return strings.ToLower(credentials.ConvertToHostname(key))
}

// writeTwin copies a user's configuration without its logins. Hosts with a helper of their own keep it, unless they may come to be emulated.
func (s *state) writeTwin(t tool, path string) error {
	instance, err := link.New(s.Status)
	if err != nil {
		return err
	}
	twin := readMembers(s.Files[t][0])
	helpers := parseMembers(twin["credHelpers"])
	maps.DeleteFunc(helpers, func(key string, _ json.RawMessage) bool {
		_, isRegistry := instance.Label(hostOf(key))
		return isRegistry
	})
	twin.set("auths", members{})
	twin.set("credHelpers", helpers)
	twin.set("credsStore", s.helperName(t))
	if t == docker { // for where a link to the folder cannot be made
		var dirs []string
		_ = json.Unmarshal(twin["cliPluginsExtraDirs"], &dirs)
		twin.set("cliPluginsExtraDirs", append(dirs, filepath.Join(filepath.Dir(s.Files[t][0]), "cli-plugins")))
	}
	return writeJSON(path, twin)
}
