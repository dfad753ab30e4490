package containerregistry

import (
	"net/http"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/acre-emulator/acre/controlplane/internal/arm"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/store/resources"
)

const (
	maxScopeMapActions     = 500
	maxScopeMapDescription = 256
	systemDefined          = "SystemDefined"
)

type scopeMapChange = arm.Change[resources.ScopeMapProperties]

var (
	isScopeMapName   = arm.Pattern(`[-\w]{5,50}`)
	isGatewayAction  = arm.Pattern(`gateway/[^/\s]+/(config|message)/(read|write)`)
	repositoryAction = regexp.MustCompile(`^repositories/(.+)/(content/(read|write|delete)|metadata/(read|write))$`)
)

func isScopeMapAction(action string) bool {
	parts := repositoryAction.FindStringSubmatch(action)
	return parts != nil && isRepositoryPattern(parts[1]) || isGatewayAction(action)
}

func scopeMaps() *arm.Type[resources.ScopeMapProperties] {
	return &arm.Type[resources.ScopeMapProperties]{
		Kind:     resources.ScopeMaps,
		API:      "ScopeMaps",
		Scope:    atRegistry,
		Versions: tokenVersions,
		Names: arm.NameRule{Valid: isScopeMapName,
			Advice: "Resource names may contain alpha numeric characters, hyphens and underscores only and must be between 5 and 50 characters."},
		Answers:       arm.Answers{Patch: http.StatusCreated, Delete: http.StatusAccepted, Operation: tokenOperation},
		Defaults:      resources.ScopeMapProperties{Type: "UserDefined"},
		Dated:         true,
		Preconditions: []func(*arm.Request) error{withinQuota(scopeMapUsage)},
		Admit:         admitScopeMap,
		Release:       releaseScopeMap,
	}
}

func admitScopeMap(c *scopeMapChange) error {
	if err := refuseSystemScopeMap(c); err != nil {
		return err
	}
	if len(c.New.Properties.Actions) > maxScopeMapActions {
		return invalidProperty("properties.actions", "a scope map may have at most %d actions", maxScopeMapActions)
	}
	var stored resources.ScopeMapProperties // an earlier release may have been more lenient with these
	if c.Old != nil {
		stored = c.Old.Properties
	}
	if text := c.New.Properties.Description; utf8.RuneCountInString(text) > maxScopeMapDescription && text != stored.Description {
		return invalidProperty("properties.description", "it may have at most %d characters", maxScopeMapDescription)
	}
	for _, action := range c.New.Properties.Actions {
		if !isScopeMapAction(action) && !slices.Contains(stored.Actions, action) {
			return armerror.InvalidParameter.Errorf("Scope map action: '%s' is invalid or not supported. Supported format is "+
				"<resource type>/<resource name>/<resource action>, all characters should be in lowercase.", action)
		}
	}
	return nil
}

func releaseScopeMap(c *scopeMapChange) error {
	if err := refuseSystemScopeMap(c); err != nil {
		return err
	}
	users, err := resources.Tokens.Lookup(c.Ctx, c.Store, resources.TokensUsing(c.Old.ID))
	if len(users) > 0 {
		return armerror.ScopeMapInUse.Errorf("The scope map %s cannot be deleted while the token %s uses it.", c.Old.Name, users[0].Name)
	}
	return err
}

func refuseSystemScopeMap(c *scopeMapChange) error {
	if c.Old != nil && c.Old.Properties.Type == systemDefined {
		return armerror.SystemScopeMapNotModifiable.Errorf("The scope map %s is system defined, and cannot be changed or deleted.", c.Old.Name)
	}
	return nil
}

type systemScopeMap struct {
	name, description, rights string
}

func systemScopeMaps() []systemScopeMap {
	return []systemScopeMap{
		{"_repositories_admin", "Can perform all read, write and delete operations on the registry", "metadata/read metadata/write content/read content/write content/delete"},
		{"_repositories_pull", "Can pull any repository of the registry", "content/read"},
		{"_repositories_pull_metadata_read", "Can perform all read operations on the registry", "content/read metadata/read"},
		{"_repositories_push", "Can push to any repository of the registry", "content/read content/write"},
		{"_repositories_push_metadata_write", "Can perform all read and write operations on the registry", "metadata/read metadata/write content/read content/write"},
	}
}

// admitSystemScopeMaps stores the scope maps that a new registry comes with.
func admitSystemScopeMaps(c *registryChange) error {
	if c.Old != nil {
		return nil
	}
	for _, system := range systemScopeMaps() {
		scopeMap := &resources.Resource[resources.ScopeMapProperties]{
			ID: c.New.ID + "/scopeMaps/" + system.name, Name: system.name, Created: resources.Stamp{At: c.Now},
			Properties: resources.ScopeMapProperties{Description: system.description, Type: systemDefined},
		}
		for right := range strings.FieldsSeq(system.rights) {
			scopeMap.Properties.Actions = append(scopeMap.Properties.Actions, "repositories/*/"+right)
		}
		if err := resources.ScopeMaps.Put(c.Ctx, c.Store, scopeMap); err != nil {
			return err
		}
	}
	return nil
}
