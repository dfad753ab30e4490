package control

import (
	"time"

	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/wire"
)

// Status says where a running instance is and how to sign in to it.
// Its JSON form is what `acre status --json` prints: fields may be added, never changed.
type Status struct {
	Version        string `json:"version"`
	ARMEndpoint    string `json:"armEndpoint"`
	AuthorityHost  string `json:"authorityHost"`
	ProxyURL       string `json:"proxyUrl"`
	ControlURL     string `json:"controlUrl"`
	DNSAddress     string `json:"dnsAddress"`
	RegistryDomain string `json:"registryDomain"`
	// RegistryPort is the port in every login server, and RegistryIP what their names should resolve to.
	RegistryPort int    `json:"registryPort"`
	RegistryIP   string `json:"registryIp"`
	// DataDir and CAFile, the local CA, are paths on the machine of the command that prints them.
	DataDir string `json:"dataDir,omitempty"`
	CAFile  string `json:"caFile,omitempty"`

	TenantID       string `json:"tenantId"`
	SubscriptionID string `json:"subscriptionId"`
	// ClientID and ClientSecret sign in a service principal, and UserName and UserPassword a user. Both start as Owner.
	ClientID     string `json:"clientId"`
	ClientSecret string `json:"clientSecret"`
	UserName     string `json:"userName"`
	UserPassword string `json:"userPassword"`
	// IdentityHeader is the secret that App Service's form of managed identity sends.
	IdentityHeader string `json:"identityHeader"`
	// ControlSecret opens the control port when it listens beyond loopback.
	ControlSecret string `json:"controlSecret"`

	// Shared says that the instance may have other replicas, each with a journal and rate-limit counts of its own.
	Shared bool `json:"shared"`
	// Offline says that the instance reaches no other host, for itself or for its clients.
	Offline bool `json:"offline"`

	Clock Clock `json:"clock"`
	PIDs  PIDs  `json:"pids"`
}

// Clock is the emulator's time, and how far it has been moved.
type Clock struct {
	Now    time.Time     `json:"now"`
	Offset wire.Duration `json:"offset"`
}

// PIDs are the process ids of the planes, each on its own machine. That of a data plane that does not answer is 0.
type PIDs struct {
	ControlPlane int `json:"controlplane"`
	DataPlane    int `json:"dataplane"`
}

// Authorities are the certificates of an instance's two CAs, as PEM.
type Authorities struct {
	Local string `json:"local"`
	// Azure signs Azure's own names. Only a process that uses the proxy should trust it.
	Azure string `json:"azure"`
}

// Names returns how the instance names its registries.
func (s Status) Names() hosts.Names {
	return hosts.Names{Domain: s.RegistryDomain, Port: s.RegistryPort}
}
