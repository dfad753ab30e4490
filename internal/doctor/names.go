package doctor

import (
	"context"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/acre-emulator/acre/internal/control"
	"github.com/acre-emulator/acre/internal/hosts"
)

// resolveTimeout is short because `acre up` waits for it, and a resolver that knows the domain is close by.
const resolveTimeout = 500 * time.Millisecond

// Finding is the result of one check.
type Finding struct {
	Check  string `json:"check"`
	Failed bool   `json:"failed"`
	Detail string `json:"detail"`
	// Fix is set for a failure.
	Fix string `json:"fix,omitempty"`
}

// CheckNames asks this machine's resolver for a name in the registry domain, as a Docker daemon would.
func CheckNames(ctx context.Context, status control.Status) Finding {
	ctx, cancel := context.WithTimeout(ctx, resolveTimeout)
	defer cancel()
	// This name is there before any registry is.
	addresses, err := net.DefaultResolver.LookupHost(ctx, status.Names().ControlPlane()+".")
	return judgeNames(status, addresses, err)
}

func judgeNames(status control.Status, addresses []string, err error) Finding {
	finding := Finding{Check: "names", Detail: "names under " + status.RegistryDomain + " resolve on this machine"}
	switch {
	case err != nil:
		finding.Detail = fmt.Sprintf("names under %s do not resolve on this machine, which docker needs and `acre run` does not", status.RegistryDomain)
	case hosts.IsLoopback(status.RegistryIP) && !slices.ContainsFunc(addresses, hosts.IsLoopback):
		finding.Detail = fmt.Sprintf("names under %s resolve to %v on this machine, not to loopback", status.RegistryDomain, addresses)
	default:
		return finding
	}
	finding.Failed, finding.Fix = true, "run `sudo acre setup --data "+status.DataDir+"` once"
	return finding
}
