from streamlit.testing.v1 import AppTest

ADAPT = "Streamlit's insides have changed: adapt mixdesign/ui/frame/internals.py"


def page():
    import streamlit as st
    from streamlit.runtime.scriptrunner import get_script_run_ctx

    from mixdesign.ui.frame import internals

    st.fragment(lambda: None)()  # noqa: TID251
    kept = get_script_run_ctx().fragment_storage._fragments
    before = len(kept)
    internals.drop_fragments()
    with st.sidebar:
        internals.leave_containers()
        st.text(f"{before} and then {len(kept)}, {isinstance(st.container(), internals.Container)}")
        st.sidebar.__enter__()  # for the block to leave


def test_what_is_used_of_streamlits_insides_still_does_its_job():
    app = AppTest.from_function(page, default_timeout=600).run()
    assert not app.exception, ADAPT
    assert [text.value for text in app.main.text] == ["1 and then 0, True"], ADAPT
