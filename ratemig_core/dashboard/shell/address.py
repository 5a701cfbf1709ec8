"""Keep the browser's address equal to the view, so that a copied address reproduces it."""

import streamlit as st

from ratemig_core.dashboard import session, show
from ratemig_core.dashboard.streamlit_internals import went_back
from ratemig_core.errors import InputError
from ratemig_core.study.saving.view_address import holds_own_data, is_ours, parameters_of, study_at
from ratemig_core.study.study import Study

_READ = "address.read"


def sync() -> None:
    """Call before the page runs. A new session takes its view from the address; after that the study leads."""
    given = _given()
    if given and _address_leads() and given != parameters_of(session.study()):
        try:
            session.switch_to(study_at(given))
        except InputError as problem:
            show.warning(f"This address cannot be used, so your study is as it was. {problem}")
    st.session_state[_READ] = True
    session.watch(_write)
    _write(session.study())


def _given() -> dict[str, str]:
    return {name: value for name, value in st.query_params.items() if is_ours(name)}


def _write(study: Study) -> None:
    if (wanted := parameters_of(study)) != _given():
        others = {name: st.query_params.get_all(name) for name in st.query_params if not is_ours(name)}
        st.query_params.from_dict({**wanted, **others})


def _address_leads() -> bool:
    """An ordinary rerun may carry an address that is a change behind. Back and Forward step through the views."""
    return _READ not in st.session_state or (went_back() and not holds_own_data(session.study()))
