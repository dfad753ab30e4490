package seed

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/google/uuid"

	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/guid"
	"github.com/acre-emulator/acre/internal/store/resources"
)

type assignment struct {
	Properties assignmentProperties `json:"properties"`
}

type assignmentProperties struct {
	RoleDefinitionID string `json:"roleDefinitionId"`
	PrincipalID      string `json:"principalId"`
	Condition        string `json:"condition,omitempty"`
	ConditionVersion string `json:"conditionVersion,omitempty"`
}

func (r *run) roleAssignment(ctx context.Context, at place, a roleAssignment) error {
	scope, err := r.scope(ctx, at, a)
	if err != nil {
		return err
	}
	want := assignmentProperties{PrincipalID: cmp.Or(r.objectIDs[strings.ToLower(a.Principal)], strings.ToLower(a.Principal)), Condition: a.Condition}
	if want.RoleDefinitionID, err = r.roleID(ctx, at, scope, a.Role); err != nil {
		return err
	}
	if a.Condition != "" {
		want.ConditionVersion = "2.0"
	}
	name := uuid.NewSHA1(uuid.NameSpaceURL, []byte(strings.ToLower(scope+want.RoleDefinitionID+want.PrincipalID))).String()
	id, query := scope+"/providers/"+string(resources.RoleAssignments)+"/"+name, url.Values{"api-version": {roleVersion}}
	var have assignment
	if r.callARM(ctx, http.MethodGet, id, query, nil, &have) == nil && have.Properties.Condition == want.Condition {
		return nil
	}
	err = r.callARM(ctx, http.MethodPut, id, query, assignment{want}, &have)
	if refused := refusal(err); refused != nil && refused.Has(armerror.RoleAssignmentExists) && a.Condition == "" {
		return nil // somebody made it under another name
	}
	r.Changed = append(r.Changed, a.Role+" for "+a.Principal)
	return err
}

func (r *run) scope(ctx context.Context, at place, a roleAssignment) (string, error) {
	switch id, declared := r.registryIDs[strings.ToLower(a.Registry)]; {
	case declared:
		return id, nil
	case a.Group != "":
		return groupID(a.Group), nil
	case a.Registry == "":
		return subscription, nil
	}
	existing, err := r.Resources.RegistryByLabel(ctx, url.PathEscape(a.Registry))
	if errors.Is(err, resources.ErrNotFound) {
		return "", at.field("registry").mistake("there is no registry %q, in this file or in the instance", a.Registry)
	} else if err != nil {
		return "", err
	}
	return (&url.URL{Path: existing.ID}).EscapedPath(), nil
}

func (r *run) roleID(ctx context.Context, at place, scope, role string) (string, error) {
	definitions := "/providers/" + string(resources.RoleDefinitions)
	if guid.Valid(role) {
		return subscription + definitions + "/" + role, nil
	}
	if id, known := r.roleIDs[[2]string{scope, role}]; known {
		return id, nil
	}
	var found struct{ Value []struct{ ID string } }
	query := url.Values{"api-version": {roleVersion}, "$filter": {"roleName eq '" + strings.ReplaceAll(role, "'", "''") + "'"}}
	if err := r.callARM(ctx, http.MethodGet, scope+definitions, query, nil, &found); err != nil {
		return "", err
	}
	if len(found.Value) == 0 {
		return "", at.field("role").mistake("there is no role %q: `az role definition list` names them", role)
	}
	r.roleIDs[[2]string{scope, role}] = found.Value[0].ID
	return found.Value[0].ID, nil
}
