package doctor

import (
	"context"
	"net"
	"slices"
	"time"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/controls/control"
)

const (
	// resolveTimeout is short because `acre up` waits for it, and a resolver that knows the domain is close by.
	resolveTimeout = 500 * time.Millisecond
	// maxNames is enough to notice a hosts file that has fallen behind.
	maxNames = 50
)

// CheckNames asks this machine's resolver for the registries' names, as a Docker daemon would.
func CheckNames(ctx context.Context, client *control.Client, status control.Status) Finding {
	names, err := client.Hosts(ctx)
	if err != nil {
		return failed(err.Error(), restart)
	}
	if len(names) == 0 {
		names = []string{status.Names().ControlPlane()} // which is there before any registry is
	}
	for _, name := range names[:min(len(names), maxNames)] {
		addresses, err := resolve(ctx, name)
		if err != nil {
			return warned("names such as "+name+" do not resolve on this machine, which matters only outside `acre run` and `acre shell`", setup(status))
		}
		if hosts.IsLoopback(status.RegistryIP) && !slices.ContainsFunc(addresses, hosts.IsLoopback) {
			return warned(name+" resolves to "+addresses[0]+" on this machine, not to loopback", setup(status))
		}
	}
	return ok("names under " + status.RegistryDomain + " resolve on this machine")
}

func resolve(ctx context.Context, name string) ([]string, error) {
	ctx, cancel := context.WithTimeout(ctx, resolveTimeout)
	defer cancel()
	return net.DefaultResolver.LookupHost(ctx, name+".")
}
