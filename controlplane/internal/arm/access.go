package arm

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/acre-emulator/acre/identity"
	"github.com/acre-emulator/acre/internal/armcall"
	"github.com/acre-emulator/acre/internal/base/armerror"
	"github.com/acre-emulator/acre/internal/base/hosts"
	"github.com/acre-emulator/acre/internal/base/journal"
	"github.com/acre-emulator/acre/internal/base/wire"
)

const signInFix = "az account get-access-token --resource https://" + hosts.AzureARM + "/"

func (r *Request) authenticate() (err error) {
	if caller, inside := armcall.Caller(r.Ctx); inside {
		r.Caller, journal.From(r.Ctx).Caller = caller, caller.Name
		return nil
	}
	scheme, token, _ := strings.Cut(r.HTTP.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		problem, description := "is missing", "missing"
		if scheme != "" {
			problem, description = "is provided in an invalid format", "invalid"
		}
		journal.From(r.Ctx).Deny("the request has no bearer token", signInFix)
		return r.challenge(
			armerror.AuthenticationFailed.Errorf("Authentication failed. The 'Authorization' header %s.", problem),
			"The authentication failed because of "+description+" 'Authorization' header.")
	}
	r.Caller, err = r.server.config.Identity.AuthenticateARM(r.Ctx, strings.TrimSpace(token), wire.Origin(r.HTTP))
	if fault, ok := errors.AsType[*identity.TokenError](err); ok {
		return r.refuseToken(fault)
	}
	return err
}

func (r *Request) refuseToken(fault *identity.TokenError) error {
	const dotNetTime = "1/2/2006 3:04:05 PM"
	switch fault.Fault {
	case identity.Expired:
		return r.challenge(armerror.ExpiredAuthenticationToken.Errorf(
			"The access token expiry UTC time '%s' is earlier than current UTC time '%s'.",
			fault.Expiry.UTC().Format(dotNetTime), r.Now.UTC().Format(dotNetTime)), "The access token has expired.")
	case identity.WrongAudience:
		return r.challenge(armerror.InvalidAuthenticationTokenAudience.Errorf(
			"The access token has been obtained for wrong audience or resource '%s'. It should exactly match with one of the allowed audiences "+
				"'https://management.core.windows.net/','https://management.core.windows.net','https://management.azure.com/','https://management.azure.com'.",
			fault.Audience), "The access token is from wrong audience or resource.")
	case identity.WrongTenant:
		return r.challenge(armerror.InvalidAuthenticationTokenTenant.Errorf(
			"The access token is from the wrong issuer '%s'. It must match the tenant 'https://sts.windows.net/%s/' associated with this subscription.",
			fault.Issuer, identity.DefaultTenantID), "The access token is from the wrong issuer.")
	default:
		return r.challenge(armerror.InvalidAuthenticationToken.Errorf("The access token is invalid."), "The access token is invalid.")
	}
}

// challenge adds the header from which clients learn a subscription's tenant.
func (r *Request) challenge(refusal *armerror.Error, description string) error {
	authority := wire.Origin(r.HTTP) + "/"
	if hosts.IsAzure(r.HTTP.Host) {
		authority = "https://login.windows.net/"
	}
	if r.Subscription() != "" {
		authority += identity.DefaultTenantID
	}
	return refusal.WithHeader("WWW-Authenticate", fmt.Sprintf(`Bearer authorization_uri=%q, error="invalid_token", error_description=%q`, authority, description))
}

func (r *Request) authorize() error {
	switch r.Op.Audience {
	case Permitted:
		return r.Require(r.Op.Action, r.Subject())
	case Members:
		member, err := r.server.config.Identity.HasAccessWithin(r.Ctx, r.Caller, cmp.Or(r.Scope(), "/"))
		if err != nil || member {
			return err
		}
		return r.Require(r.Op.Action, r.Scope())
	default:
		return nil
	}
}

// Require refuses a caller who may not perform the action at the scope.
func (r *Request) Require(action, scope string) error {
	if denied, err := r.denied(action, scope); !denied {
		return err
	}
	return armerror.AuthorizationFailed.Errorf(
		"The client '%s' with object id '%s' does not have authorization to perform action '%s' over scope '%s' or the scope is invalid. "+
			"If access was recently granted, please refresh your credentials.", r.Stamp().By, r.Caller.ObjectID, action, cmp.Or(scope, "/"))
}

// RequireLinked is require for a resource that the request's body names.
func (r *Request) RequireLinked(action, id string) error {
	if denied, err := r.denied(action, id); !denied {
		return err
	}
	return r.LinkedRefusal(action, id)
}

// LinkedRefusal is the error for a caller who may not perform the action on a resource that the body names.
func (r *Request) LinkedRefusal(action, id string) error {
	return armerror.LinkedAuthorizationFailed.Errorf(
		"The client '%s' with object id '%s' has permission to perform action '%s' on scope '%s'; however, it does not have permission "+
			"to perform action(s) '%s' on the linked scope(s) '%s' (respectively) or the linked scope(s) are invalid.",
		r.Stamp().By, r.Caller.ObjectID, r.Op.Action, r.Subject(), action, id)
}

// denied leaves the reason for a denial in the journal.
func (r *Request) denied(action, scope string) (bool, error) {
	denial, err := r.denial(action, scope)
	if denial == nil {
		return false, err
	}
	if mendable, _ := r.denial(action, r.assignableScope(scope)); mendable != nil {
		denial = mendable
	}
	journal.From(r.Ctx).Deny(denial.Reason, denial.Fix)
	return true, nil
}

// denial returns nil if the caller may perform the action at the scope.
func (r *Request) denial(action, scope string) (*identity.Denial, error) {
	err := r.server.config.Identity.Authorize(r.Ctx, r.Caller, action, cmp.Or(scope, "/"))
	if denial, ok := errors.AsType[*identity.Denial](err); ok {
		return denial, nil
	}
	return nil, err
}

// assignableScope returns the nearest place at or above id where a role can be given:
// not a resource that has yet to be made, nor a lock or another role assignment.
func (r *Request) assignableScope(id string) string {
	for ; id != ""; id = DropSegments(id, 2) {
		if resource, err := r.Store.Get(r.Ctx, id); err == nil && !r.providerOf(resource.Type).TakesNoRoles {
			return resource.ID
		}
	}
	return AtTenant
}

// MayRead reports whether a list may show the caller a resource of that kind.
func (r *Request) MayRead(kind, id string) (bool, error) {
	denial, err := r.denial(kind+"/read", id)
	return denial == nil && err == nil, err
}
