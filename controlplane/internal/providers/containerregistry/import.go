package containerregistry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/armid"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/registry/content"
	"github.com/acre-emulator/acre/internal/registry/imports"
	"github.com/acre-emulator/acre/internal/store/resources"
)

type importParameters struct {
	Source struct {
		ResourceID  string `json:"resourceId"`
		RegistryURI string `json:"registryUri"`
		Credentials *struct {
			Username string `json:"username"`
			Password string `json:"password" arm:"required"`
		} `json:"credentials"`
		Image string `json:"sourceImage" arm:"required"`
	} `json:"source"`
	TargetTags           []string `json:"targetTags"`
	UntaggedRepositories []string `json:"untaggedTargetRepositories"`
	Mode                 string   `json:"mode" enum:"NoForce Force"`
}

func importLimit() string {
	return fmt.Sprintf("an import at most %d target tags and repositories", imports.MaxTargets)
}

// importImage checks the form of an import and the caller's rights. Whatever else goes wrong, the operation reports.
func (s *Services) importImage(r *arm.Request, registry *resources.Registry) (*arm.Response, error) {
	if !s.RunsImports {
		return nil, r.NotEmulated()
	}
	var in importParameters
	if err := r.Decode(&in); err != nil {
		return nil, err
	}
	switch targets := len(in.TargetTags) + len(in.UntaggedRepositories); {
	case targets > imports.MaxTargets:
		return nil, invalidImport("An import may have at most %d target tags and repositories, and this one has %d.", imports.MaxTargets, targets)
	case targets == 0:
		return nil, armerror.InvalidParameters.Errorf("Missing property parameters.TargetTags for the operation against the resource with name %s.", registry.Name)
	}
	image, err := in.image()
	if err != nil {
		return nil, err
	}
	job := imports.Request{Import: image, TargetID: registry.ID, TargetUID: registry.UID}
	if err := s.chooseSource(r, in, &job); err != nil {
		return nil, err
	}
	return &arm.Response{Status: http.StatusAccepted}, r.StartResultOperation(registryOperation, registry.Location, func(op *arm.LongRunning) error {
		op.Running, op.Queued = arm.StateAccepted, true
		return s.Imports.Start(r.Ctx, op.ID, job)
	})
}

// followImport brings an operation up to date with the import that it started.
func (s *Services) followImport(ctx context.Context, op *arm.LongRunning) error {
	status, err := s.Imports.Status(ctx, op.ID)
	if op.Queued = !status.Ended; err != nil || status.Failure == nil {
		return err
	}
	// Never a 5xx, which pollers would take for a passing fault of the poll.
	code := armerror.InvalidParameters
	if refusal, ok := errors.AsType[*resources.ImportError](status.Failure); !ok {
		code = armerror.ImportFailed
	} else if refusal.Conflict {
		code = armerror.ProviderConflict
	}
	op.Failure = code.Errorf("Operation %s failed. Resource %s %s", op.Name, status.TargetID, status.Failure)
	return nil
}

func invalidImport(format string, args ...any) error {
	return armerror.InvalidImportImageParameter.Errorf(format, args...)
}

// image returns what is to be copied, and where to.
func (in importParameters) image() (resources.Import, error) {
	image := resources.Import{Force: in.Mode == "Force"}
	if !isImageReference(in.Source.Image) {
		return image, invalidImport("The source image '%s' is invalid. It must be repository, repository:tag or repository@digest.", in.Source.Image)
	}
	tag := "latest"
	var byDigest bool
	if image.Repository, image.Reference, byDigest = strings.Cut(in.Source.Image, "@"); !byDigest {
		image.Repository, image.Reference, _ = strings.Cut(in.Source.Image, ":")
		tag = cmp.Or(image.Reference, tag)
		image.Reference = tag
	}
	for _, target := range in.TargetTags {
		if !isImageName(target) {
			return image, invalidImport("The target tag '%s' is invalid. It must be repository or repository:tag.", target)
		}
		repository, targetTag, _ := strings.Cut(target, ":")
		image.Targets = append(image.Targets, resources.ImportTarget{Repository: repository, Tag: cmp.Or(targetTag, tag)})
	}
	for _, repository := range in.UntaggedRepositories {
		if !content.ValidName(repository) {
			return image, invalidImport("The target repository '%s' is invalid.", repository)
		}
		image.Targets = append(image.Targets, resources.ImportTarget{Repository: repository})
	}
	if login := in.Source.Credentials; login != nil {
		image.Username, image.Password = login.Username, login.Password
	}
	return image, nil
}

// chooseSource decides whether the source is an emulated registry, and on whose authority it is read.
func (s *Services) chooseSource(r *arm.Request, in importParameters, job *imports.Request) error {
	id, host := in.Source.ResourceID, in.Source.RegistryURI
	if (id == "") == (host == "") {
		return invalidImport("The source must have either a resourceId or a registryUri.")
	}
	if id == "" {
		return s.chooseSourceHost(r, host, job)
	}
	if _, err := arm.ParseLinkedID(id, "source.resourceId", resources.Registries); err != nil {
		return err
	}
	if err := r.RequireLinked(string(resources.Registries)+"/read", id); err != nil {
		return err
	}
	source, err := arm.Find(r, resources.Registries, id)
	if job.SourceName = id; source == nil {
		return err
	}
	if job.SourceUID = source.UID; in.Source.Credentials != nil {
		return nil
	}
	err = s.authorizePull(r, source, job.Repository)
	if denial, ok := errors.AsType[*identity.Denial](err); ok {
		journal.From(r.Ctx).Deny(denial.Reason, denial.Fix)
		return r.LinkedRefusal(pullAction(source), id)
	}
	job.SourceAuthorized = err == nil
	return err
}

// authorizePull returns an [*identity.Denial] unless the caller could pull the repository from the source itself.
func (s *Services) authorizePull(r *arm.Request, source *resources.Registry, repository string) error {
	return s.Identity.Authorize(r.Ctx, r.Caller, pullAction(source), resources.RepositoryScope(source.ID, repository))
}

func pullAction(registry *resources.Registry) string {
	if registry.Properties.RoleAssignmentMode == resources.ABACPermissions {
		return string(resources.Registries) + "/repositories/content/read"
	}
	return string(resources.Registries) + "/pull/read"
}

func (s *Services) chooseSourceHost(r *arm.Request, host string, job *imports.Request) error {
	if !isRegistryHost(host) {
		return invalidImport("The registryUri must be a host name, with no scheme or path.")
	}
	label, emulated := s.Names.Label(host)
	if !emulated {
		job.SourceHost = host
		return nil
	}
	source, err := r.Store.RegistryByLabel(r.Ctx, label)
	switch {
	case err == nil:
		job.SourceName, job.SourceUID = host, source.UID
		job.SourceAuthorized, err = s.azWouldSendID(r, source, job)
		return err
	case !errors.Is(err, resources.ErrNotFound):
		return err
	case hosts.IsAzure(host):
		job.SourceHost = host // a registry on the real Azure
	default:
		job.SourceName = host
	}
	return nil
}

// azWouldSendID reports whether, on Azure, this import would have named its source by id and been allowed.
// az does that for a host that is the login server of a registry in the subscription, but the login
// servers that it is shown here are local, so it never recognises name.azurecr.io.
func (s *Services) azWouldSendID(r *arm.Request, source *resources.Registry, job *imports.Request) (bool, error) {
	if !strings.Contains(r.HTTP.UserAgent(), "AZURECLI/") || job.Password != "" || !armid.Within(source.ID, r.Subscription()) {
		return false, nil
	}
	if listed, err := r.MayRead(source.Type, source.ID); !listed {
		return false, err
	}
	err := s.authorizePull(r, source, job.Repository)
	if _, denied := errors.AsType[*identity.Denial](err); denied {
		return false, nil
	}
	return err == nil, err
}
