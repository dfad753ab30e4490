package doctor

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpproxy"

	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/controls/control"
)

const dockerTimeout = 30 * time.Second

// docker runs Docker's client with an environment.
type docker []string

// run returns an error whose text is the last line that the client printed.
func (environ docker) run(ctx context.Context, input string, args ...string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, dockerTimeout)
	defer cancel()
	command := exec.CommandContext(ctx, "docker", args...)
	command.Env, command.Stdin = append(slices.Clone(environ), "DOCKER_BUILDKIT=1"), strings.NewReader(input)
	output, err := command.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && len(exit.Stderr) > 0 {
		lines := slices.DeleteFunc(strings.Split(string(exit.Stderr), "\n"), func(line string) bool {
			return strings.TrimSpace(line) == "" || strings.HasPrefix(line, "View build details")
		})
		err = errors.New(strings.Join(lines[max(0, len(lines)-1):], ""))
	}
	return string(output), err
}

type dockerInfo struct {
	ServerVersion string
	HTTPSProxy    string `json:"HttpsProxy"`
	NoProxy       string
}

// info returns the finding to report in place of any other, if there is no engine to ask.
func (environ docker) info(ctx context.Context) (info dockerInfo, instead *Finding) {
	if _, err := exec.LookPath("docker"); err != nil {
		return info, new(ok("docker is not installed, so it was not checked"))
	}
	output, _ := environ.run(ctx, "", "info", "--format", "{{json .}}")
	if json.Unmarshal([]byte(output), &info) != nil || info.ServerVersion == "" {
		return info, new(warned("the Docker daemon does not answer", "start it, or set DOCKER_HOST"))
	}
	return info, nil
}

func (environ docker) hasBuildx(ctx context.Context) bool {
	_, err := environ.run(ctx, "", "buildx", "version")
	return err == nil
}

const (
	noBuildx = "buildx is not installed, so BuildKit was not checked"
	orRun    = "run docker under `acre run` or in `acre shell`; or "
)

// checkPlainDocker looks at Docker outside `acre run`, where the daemon and BuildKit go to a local name by themselves.
// Each has a resolver, trust store and proxy of its own, so nothing short of a pull shows what it sees.
func checkPlainDocker(ctx context.Context, client *control.Client, status control.Status) []Finding {
	plain := docker(os.Environ())
	info, instead := plain.info(ctx)
	if instead != nil {
		return []Finding{instead.of("docker")}
	}
	if proxiesRegistries(status, &httpproxy.Config{HTTPSProxy: info.HTTPSProxy, NoProxy: info.NoProxy}) {
		return []Finding{warned("outside `acre run`, the Docker daemon sends the registries to its proxy",
			orRun+"add "+status.RegistryDomain+" to the daemon's NO_PROXY and restart it").of("docker")}
	}
	names, err := client.Hosts(ctx)
	if err != nil {
		return []Finding{failed(err.Error(), restart).of("docker")}
	}
	host := status.Names().LoginServer(strings.TrimSuffix(append(names, status.Names().ControlPlane())[0], "."+status.RegistryDomain))
	missing := host + "/acre-doctor-" + strings.ToLower(rand.Text())
	try := func(who, input string, args ...string) Finding {
		return reaches(ctx, client, status, who, host, func() error { _, err := plain.run(ctx, input, args...); return err })
	}
	pull, build := try("the Docker daemon", "", "pull", missing), ok(noBuildx)
	switch {
	case len(names) == 0:
		build = ok("there is no registry yet with which to check BuildKit outside `acre run`")
	case plain.hasBuildx(ctx):
		build = try("BuildKit", "FROM "+missing, "build", "-")
	}
	return []Finding{pull.of("docker"), build.of("buildkit")}
}

// reaches asks for an image that does not exist, so as to change nothing. The registry's refusal is then a success.
func reaches(ctx context.Context, client *control.Client, status control.Status, who, host string, ask func() error) Finding {
	before, err := client.Journal(ctx, "", true)
	if err != nil {
		return failed(err.Error(), restart)
	}
	complaint := ""
	if err := ask(); err != nil {
		complaint = err.Error()
	}
	during, err := client.Journal(ctx, before.Next, false)
	if err != nil {
		return failed(err.Error(), restart)
	}
	// The first request may skip the check of the certificate that the one for a token makes.
	if slices.ContainsFunc(during.Entries, func(e journal.Entry) bool { return e.Host == host }) && !strings.Contains(complaint, "x509") {
		return ok(who + " reaches " + host)
	}
	return warned("outside `acre run`, "+who+" does not reach "+host+": "+complaint, orRun+dockerFix(status, complaint))
}

func dockerFix(status control.Status, complaint string) string {
	switch {
	case strings.Contains(complaint, "x509"):
		return "make the client's and the daemon's machine trust " + status.CAFile + ": " + setup(status) + ", and restart the daemon"
	case strings.Contains(complaint, "lookup "):
		return setup(status) + "; a daemon in a VM needs the name in the VM's own hosts file"
	}
	return "if the daemon is in a VM or on another machine, start acre with a --listen and --advertise-ip that it can reach"
}
