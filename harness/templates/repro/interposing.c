{%- for function in functions %}

PFN_vkVoidFunction next_{{ function.command }};
{{ function.source }}
{%- endfor %}

/* The function above for this name, if there is one. The first answer is kept, since an old loader's next look-up may later lead up. */
PFN_vkVoidFunction interposed(const char *wanted, PFN_vkVoidFunction next) {
{%- for function in functions %}{% for alias in function.aliases %}
    if (next && !strcmp(wanted, {{ alias }})) return next_{{ function.command }} = next_{{ function.command }} ? next_{{ function.command }} : next, (PFN_vkVoidFunction)check_{{ function.command }};
{%- endfor %}{% endfor %}
    return (void)wanted, next;
}
