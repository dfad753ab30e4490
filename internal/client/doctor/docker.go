package doctor

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"os/exec"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/http/httpproxy"

	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/controls/control"
)

const dockerTimeout = 30 * time.Second

type dockerInfo struct {
	ServerVersion string
	HTTPSProxy    string `json:"HttpsProxy"`
	NoProxy       string
}

// checkDocker has the daemon pull an image that does not exist, and looks for its request in the journal.
// The daemon has a resolver, trust store and proxy of its own, so nothing short of that shows what it sees.
func checkDocker(ctx context.Context, client *control.Client, status control.Status) Finding {
	if _, err := exec.LookPath("docker"); err != nil {
		return ok("docker is not installed, so it was not checked")
	}
	ctx, cancel := context.WithTimeout(ctx, dockerTimeout)
	defer cancel()
	var info dockerInfo
	output, _ := exec.CommandContext(ctx, "docker", "info", "--format", "{{json .}}").Output()
	if json.Unmarshal(output, &info) != nil || info.ServerVersion == "" {
		return warned("the Docker daemon does not answer", "start it, or set DOCKER_HOST")
	}
	if proxiesRegistries(status, &httpproxy.Config{HTTPSProxy: info.HTTPSProxy, NoProxy: info.NoProxy}) {
		return failed("the Docker daemon sends the registries to its proxy", "add "+status.RegistryDomain+" to the daemon's NO_PROXY and restart it")
	}
	names, err := client.Hosts(ctx)
	if err != nil {
		return failed(err.Error(), restart)
	}
	host := status.Names().LoginServer(strings.TrimSuffix(append(names, status.Names().ControlPlane())[0], "."+status.RegistryDomain))
	before, err := client.Journal(ctx, "", true)
	if err != nil {
		return failed(err.Error(), restart)
	}
	output, _ = exec.CommandContext(ctx, "docker", "pull", host+"/acre-doctor-"+strings.ToLower(rand.Text())).CombinedOutput()
	during, err := client.Journal(ctx, before.Next, false)
	if err != nil {
		return failed(err.Error(), restart)
	}
	// Each pull begins with this request, before any sign-in that may fail.
	if slices.ContainsFunc(during.Entries, func(e journal.Entry) bool { return e.Path == "/v2/" && e.Host == host }) {
		return ok("the Docker daemon reaches " + host)
	}
	lines := strings.Split(strings.TrimSpace(string(output)), "\n")
	return failed("the Docker daemon does not reach "+host+": "+lines[len(lines)-1], dockerFix(status, host, string(output)))
}

func dockerFix(status control.Status, host, complaint string) string {
	switch {
	case strings.Contains(complaint, "x509"):
		return "copy " + status.CAFile + " to /etc/docker/certs.d/" + host + "/ca.crt on the daemon's machine, or there " + setup(status) + " and restart the daemon"
	case strings.Contains(complaint, "lookup "):
		return setup(status) + "; a daemon in a VM needs the name in the VM's own hosts file"
	}
	return "if the daemon is in a VM or on another machine, run acre there, or start acre with a --listen and --advertise-ip that the daemon can reach"
}
