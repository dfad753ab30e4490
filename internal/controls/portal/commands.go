package portal

import (
	"strings"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/shell"
	"github.com/acre-emulator/acre/internal/store/resources"
)

// command is a line for a POSIX shell, and what it is for.
type command struct{ Purpose, Line string }

// shellLine joins words, quoting each one that a shell would otherwise act on.
func shellLine(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = shell.Word(word)
	}
	return strings.Join(quoted, " ")
}

// underAcre is the line that runs a program with the emulator as its Azure.
func underAcre(program string, args ...string) string {
	return "acre run -- " + program + " " + shellLine(args...)
}

func firstCommands() []command {
	return []command{
		{"Create a group", underAcre("az group create", "-n", "demo", "-l", "westeurope")},
		{"Create a registry", underAcre("az acr create", "-n", "demo12", "-g", "demo", "--sku", "Basic")},
	}
}

// az is the line that runs an az command in the registry's subscription.
func (r registry) az(operation string, args ...string) string {
	if subscription := r.Subscription(); subscription != identity.DefaultSubscriptionID {
		args = append(args, "--subscription", subscription)
	}
	return underAcre("az "+operation, args...)
}

func (r registry) Login() command {
	return command{"Log in", r.az("acr login", "-n", r.Name)}
}

// AdminLogin pipes the password, so that it is neither on the page nor in the shell's history.
func (r registry) AdminLogin() command {
	return command{"Log in as admin", r.az("acr credential show", "-n", r.Name, "--query", "passwords[0].value", "-o", "tsv") +
		" | " + underAcre("docker login", r.LoginServer, "-u", r.Name, "--password-stdin")}
}

func (r registry) FirstPush() []command {
	image := r.LoginServer + "/hello:v1"
	return []command{
		{"Build", underAcre("docker build", "-t", image, ".")},
		{"Push", underAcre("docker push", image)},
	}
}

func (r registry) AllowPull() command {
	role := "AcrPull"
	if r.Properties.RoleAssignmentMode == resources.ABACPermissions {
		role = "Container Registry Repository Reader"
	}
	return command{"Let someone pull", underAcre("az role assignment create", "--role", role, "--scope", r.ID, "--assignee", "CLIENT_ID")}
}

// pullCommand fetches an artifact with the tool made for its kind: by tag, or by digest if tag is empty.
func pullCommand(repo repository, a *artifact, tag string) command {
	reference := repo.Address() + "@" + a.Digest.String()
	if tag != "" {
		reference = repo.Address() + ":" + tag
	}
	switch {
	case a.ArtifactType == helmConfig && tag != "":
		// Helm writes a version's + as _ in the tag.
		return command{"Pull", underAcre("helm pull", "oci://"+repo.Address(), "--version", strings.ReplaceAll(tag, "_", "+"))}
	case a.isImage():
		return command{"Pull", underAcre("docker pull", reference)}
	default:
		return command{"Pull", underAcre("oras pull", reference)}
	}
}
