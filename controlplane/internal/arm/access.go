package arm

import (
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
)

const signInFix = "az account get-access-token --resource https://" + hosts.AzureARM + "/"

func (r *request) authenticate() (err error) {
	scheme, token, _ := strings.Cut(r.http.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		problem, description := "is missing", "missing"
		if scheme != "" {
			problem, description = "is provided in an invalid format", "invalid"
		}
		journal.From(r.ctx).Deny("the request has no bearer token", signInFix)
		return r.challenge(
			armError(http.StatusUnauthorized, "AuthenticationFailed", "Authentication failed. The 'Authorization' header %s.", problem),
			"The authentication failed because of "+description+" 'Authorization' header.")
	}
	r.caller, err = r.config.Identity.AuthenticateARM(r.ctx, strings.TrimSpace(token), wire.Origin(r.http))
	if fault, ok := errors.AsType[*identity.TokenError](err); ok {
		return r.refuseToken(fault)
	}
	return err
}

func (r *request) refuseToken(fault *identity.TokenError) error {
	const dotNetTime = "1/2/2006 3:04:05 PM"
	switch fault.Fault {
	case identity.Expired:
		return r.challenge(armError(http.StatusUnauthorized, "ExpiredAuthenticationToken",
			"The access token expiry UTC time '%s' is earlier than current UTC time '%s'.",
			fault.Expiry.UTC().Format(dotNetTime), r.now.UTC().Format(dotNetTime)), "The access token has expired.")
	case identity.WrongAudience:
		return r.challenge(armError(http.StatusUnauthorized, "InvalidAuthenticationTokenAudience",
			"The access token has been obtained for wrong audience or resource '%s'. It should exactly match with one of the allowed audiences "+
				"'https://management.core.windows.net/','https://management.core.windows.net','https://management.azure.com/','https://management.azure.com'.",
			fault.Audience), "The access token is from wrong audience or resource.")
	case identity.WrongTenant:
		return r.challenge(armError(http.StatusUnauthorized, "InvalidAuthenticationTokenTenant",
			"The access token is from the wrong issuer '%s'. It must match the tenant 'https://sts.windows.net/%s/' associated with this subscription.",
			fault.Issuer, identity.DefaultTenantID), "The access token is from the wrong issuer.")
	default:
		return r.challenge(armError(http.StatusUnauthorized, "InvalidAuthenticationToken", "The access token is invalid."), "The access token is invalid.")
	}
}

// challenge adds the header from which clients learn a subscription's tenant.
func (r *request) challenge(refusal *apiError, description string) error {
	authority := wire.Origin(r.http) + "/"
	if hosts.IsAzure(r.http.Host) {
		authority = "https://login.windows.net/"
	}
	if r.subscription() != "" {
		authority += identity.DefaultTenantID
	}
	return refusal.with("WWW-Authenticate", fmt.Sprintf(`Bearer authorization_uri=%q, error="invalid_token", error_description=%q`, authority, description))
}

func (r *request) authorize() error {
	switch r.op.audience {
	case permitted:
		return r.require(r.op.action, r.subject())
	case members:
		member, err := r.config.Identity.HasAccessWithin(r.ctx, r.caller, cmp.Or(r.scope(), "/"))
		if err != nil || member {
			return err
		}
		return r.require(r.op.action, r.scope())
	default:
		return nil
	}
}

// require refuses a caller who may not perform the action at the scope.
func (r *request) require(action, scope string) error {
	if denied, err := r.denied(action, scope); !denied {
		return err
	}
	return armError(http.StatusForbidden, "AuthorizationFailed",
		"The client '%s' with object id '%s' does not have authorization to perform action '%s' over scope '%s' or the scope is invalid. "+
			"If access was recently granted, please refresh your credentials.", r.stamp().By, r.caller.ObjectID, action, cmp.Or(scope, "/"))
}

// requireLinked is require for a resource that the request's body names.
func (r *request) requireLinked(action, id string) error {
	if denied, err := r.denied(action, id); !denied {
		return err
	}
	return armError(http.StatusForbidden, "LinkedAuthorizationFailed",
		"The client '%s' with object id '%s' has permission to perform action '%s' on scope '%s'; however, it does not have permission "+
			"to perform action(s) '%s' on the linked scope(s) '%s' (respectively) or the linked scope(s) are invalid.",
		r.stamp().By, r.caller.ObjectID, r.op.action, r.subject(), action, id)
}

// denied leaves the reason for a denial in the journal.
func (r *request) denied(action, scope string) (bool, error) {
	denial, err := r.denial(action, scope)
	if denial == nil {
		return false, err
	}
	if mendable, _ := r.denial(action, r.assignableScope(scope)); mendable != nil {
		denial = mendable
	}
	journal.From(r.ctx).Deny(denial.Reason, denial.Fix)
	return true, nil
}

// denial returns nil if the caller may perform the action at the scope.
func (r *request) denial(action, scope string) (*identity.Denial, error) {
	err := r.config.Identity.Authorize(r.ctx, r.caller, action, cmp.Or(scope, "/"))
	if denial, ok := errors.AsType[*identity.Denial](err); ok {
		return denial, nil
	}
	return nil, err
}

// assignableScope returns the nearest place at or above id where a role can be given:
// not a resource that has yet to be made, nor a lock or another role assignment.
func (r *request) assignableScope(id string) string {
	for ; id != ""; id = dropSegments(id, 2) {
		if resource, err := r.store.Get(r.ctx, id); err == nil && !within(resource.Type, authorizationNamespace) {
			return resource.ID
		}
	}
	return atTenant
}

// mayRead reports whether a list may show the caller a resource of that kind.
func (r *request) mayRead(kind, id string) (bool, error) {
	denial, err := r.denial(kind+"/read", id)
	return denial == nil && err == nil, err
}
